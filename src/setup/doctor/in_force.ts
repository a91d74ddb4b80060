import { isOurHook } from "../../agents/setup.ts";
import { joinWords } from "../../support/shell_words.ts";
import { type Connection, listConnections } from "../connect/connections.ts";
import { type Obstacle, obstaclesOf } from "../connect/obstacles.ts";

export interface InForce extends Connection {
  project?: string;
  /** The fix that writes its hooks anew, and keeps their inbox and config. */
  reconnect: string;
  /** What keeps its hooks from working in full, in the working folder. */
  obstacles: Obstacle[];
}

function reconnect({ agent, commands }: Connection, project: string | undefined): string {
  const hook = commands.find(isOurHook)!;
  const kept = hook.flatMap((word, at) => /^--(as|config)$/.test(word) ? [word, hook[at + 1]] : []);
  if (hook.includes("--watch-only")) kept.push("--channel");
  if (project) kept.push("--project", ".");
  return `Run: agent-watcher connect ${joinWords([agent, ...kept])}`;
}

/** The agents that are connected for the user, then those for the working folder. */
export async function connectionsInForce(): Promise<InForce[]> {
  const found: Promise<InForce>[] = [];
  for (const project of [undefined, Deno.cwd()]) {
    if (project === Deno.env.get("HOME")) continue;
    const connected = (await listConnections(project)).filter((it) => it.connected);
    // Side by side, since a client may take seconds to tell its version.
    found.push(...connected.map(async (connection) => {
      const title = project ? `${connection.title} (here)` : connection.title;
      const fix = reconnect(connection, project);
      const obstacles = await obstaclesOf(connection, fix);
      return { ...connection, title, project, reconnect: fix, obstacles };
    }));
  }
  return await Promise.all(found);
}

/** The gravest cause for which its hooks do not run, or may not. */
export function whatStopsHooks(
  { obstacles, missingProgram, reconnect }: InForce,
): Obstacle | undefined {
  if (missingProgram) {
    const message = `calls ${missingProgram}, which is gone`;
    return { effect: "stops hooks", message, fix: reconnect };
  }
  return obstacles.find(({ effect }) => effect === "stops hooks") ??
    obstacles.find(({ effect }) => effect === "may stop hooks");
}
