import { loadDialect } from "../../agents/dialect.ts";
import { loadSetup } from "../../agents/setup.ts";
import type { ResolvedConfig } from "../../config/resolved.ts";
import { hookLogPath } from "../../control/hook/hook_call.ts";
import { shortcutScript } from "../../control/hook/shortcut.ts";
import { readTextIfAny } from "../../support/decode_text.ts";
import { unlessMissing } from "../../support/errors.ts";
import { appFolder, tildePath } from "../../support/folders.ts";
import { joinWords } from "../../support/shell_words.ts";
import { type Connection, listConnections } from "../connect/connections.ts";
import { broken, type Finding, ok, warning } from "./finding.ts";
import { connectionsInForce, type InForce } from "./in_force.ts";

const RECENT_MS = 24 * 3600_000;

function checkConnection(connection: Connection): Finding {
  const { agent, title, connected, missingProgram, problem } = connection;
  const connect = `agent-watcher connect ${agent}`;
  if (problem) return broken(`${title}: ${problem}`, `Mend that file, then run: ${connect}`);
  if (missingProgram) {
    return broken(`${title} calls ${missingProgram}, which is gone`, `Run: ${connect}`);
  }
  if (connected) return ok(`${title} is connected`);
  return warning(`${title} is installed, but gets no pings`, `Run: ${connect}`);
}

function checkObstacles({ title, obstacles }: InForce): Finding[] {
  return obstacles.map(({ effect, message, fix }) =>
    (effect === "stops hooks" ? broken : warning)(`${title} ${message}`, fix)
  );
}

/** Hooks without it work as well, only more slowly. */
async function offerShortcut(inForce: InForce[], stateDir: string): Promise<Finding[]> {
  const asWritten = JSON.stringify(joinWords([shortcutScript(stateDir)])).slice(1, -1);
  const findings: Finding[] = [];
  for (const { agent, title, project, problem, reconnect } of inForce) {
    if (problem || !(await loadDialect(agent)).shortcutTools) continue;
    const files = (await loadSetup(agent)).files(project);
    if (files.some(({ path }) => readTextIfAny(path)?.includes(asWritten))) continue;
    findings.push(warning(`${title} can have faster hooks around its tool calls`, reconnect));
  }
  return findings;
}

/** A hook never shows its faults to the agent, so this is where they come to light. */
function checkFaultLog(stateDir: string): Finding[] {
  const path = hookLogPath(stateDir);
  const changedAt = unlessMissing(() => Deno.statSync(path))?.mtime?.getTime() ?? 0;
  if (Date.now() - changedAt > RECENT_MS) return [];
  const last = readTextIfAny(path)?.trimEnd().split("\n").at(-1);
  const fix = `Read ${tildePath(path)}, and delete it once that is mended.`;
  return last ? [warning(`a hook failed within the last day: ${last}`, fix)] : [];
}

export async function checkHooks({ settings }: ResolvedConfig): Promise<Finding[]> {
  const inForce = await connectionsInForce();
  const findings = (await listConnections()).flatMap((connection) => {
    const own = inForce.filter(({ agent }) => agent === connection.agent);
    const state = checkConnection(connection.problem ? connection : own[0] ?? connection);
    const obstacles = own.flatMap(checkObstacles);
    const isStopped = obstacles.some(({ status }) => status === "broken");
    return isStopped && state.status === "ok" ? obstacles : [state, ...obstacles];
  });
  if (findings.length === 0) {
    findings.push(warning("found no coding agent", "Install one, then run: agent-watcher connect"));
  }
  const offers = await offerShortcut(inForce, settings.stateDir);
  // A hook that fails before it has ever read the config logs to the default folder.
  const stateDirs = new Set([settings.stateDir, appFolder("STATE")]);
  return [...findings, ...offers, ...[...stateDirs].flatMap(checkFaultLog)];
}
