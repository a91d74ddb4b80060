// The files that `init` writes.

import { stringify } from "@std/yaml";
import { type ConfigFile, isScript } from "../../config/find.ts";
import {
  AGENT_PING,
  STARTER_DELIVERY,
  starterConfig,
  starterText,
  type StarterValues,
  starterValues,
  typesText,
} from "../../config/starter.ts";
import { topicOf, topicProblem } from "../../pings/sinks/addresses.ts";
import { writeFileAtomic } from "../../support/atomic_file.ts";
import { unlessMissing, UsageError } from "../../support/errors.ts";
import { exists } from "../../support/files.ts";
import { expandPath, homeFolder, tildePath } from "../../support/folders.ts";
import { dirname, join } from "../../support/paths.ts";

// The commonest wish: "tell me when an agent has waited for me for two minutes".

const AFTER_SECONDS = 120;
const REPLIES_SUFFIX = "-answers";
const MAX_TOPIC_LENGTH = 64;

/** A sink, and the rule that feeds it. */
export interface Wish {
  name: string;
  sink: { inbox: string; desktop?: true; ntfy?: string; replies?: string };
  rule: { on: "awaiting_input"; after_seconds: number; recipient: string; type: "INFO" };
}

/** `where` is `desktop`, or an ntfy topic's URL. */
export function wishFor(where: string, agent: string): Wish {
  // An inbox that sessions read would wake them with news of one another.
  const inbox = agent === "human" ? "person" : "human";
  const rule = {
    on: "awaiting_input",
    after_seconds: AFTER_SECONDS,
    recipient: inbox,
    type: "INFO",
  } as const;
  if (where === "desktop") return { name: "desk", sink: { inbox, desktop: true }, rule };
  const problem = topicProblem(where);
  if (problem) {
    throw new UsageError(
      `--notify takes desktop or an ntfy topic, which ${problem}`,
      "Whoever knows a topic on a public server can read it, so choose one that nobody can guess.",
    );
  }
  const { server, topic, url } = topicOf(where);
  const replies = server + topic.slice(0, MAX_TOPIC_LENGTH - REPLIES_SUFFIX.length) +
    REPLIES_SUFFIX;
  return { name: "phone", sink: { inbox, ntfy: url, replies }, rule };
}

function entriesOf(keys: object): string[] {
  return Object.entries(keys).map(([key, value]) => `${key}: ${JSON.stringify(value)}`);
}

/** The lines of a TypeScript config: one for inside `sources`, and one for beside it. */
function scriptLines({ name, sink, rule }: Wish): { agents: string; sinks: string } {
  return {
    agents: `    // Tells you when an agent has waited for you for two minutes.
    agents: {
      rules: [{ ${entriesOf(rule).join(", ")} }],
    },
`,
    sinks: `  sinks: {
    ${name}: {
${entriesOf(sink).map((entry) => `      ${entry},\n`).join("")}    },
  },
`,
  };
}

/** The same as plain keys, for YAML. */
function wishKeys({ name, sink, rule }: Wish): { sources: object; sinks: object } {
  return { sources: { agents: { rules: [rule] } }, sinks: { [name]: sink } };
}

/** agent-ping's folders where it has any, so that both programs see the same pings. */
function valuesForThisMachine(): StarterValues {
  const absolute = (path: string): string => expandPath(path, homeFolder());
  if (!exists(absolute(AGENT_PING.workspace))) return starterValues();
  return {
    ...starterValues(),
    inboxDir: absolute(AGENT_PING.inboxDir),
    dropFolder: absolute(AGENT_PING.dropFolder),
  };
}

function starterYaml({ agent, inboxDir, dropFolder }: StarterValues, wish?: Wish): string {
  const config = starterConfig({
    agent,
    inboxDir: tildePath(inboxDir),
    dropFolder: tildePath(dropFolder),
  });
  const added = wish && wishKeys(wish);
  const whole = {
    ...config,
    delivery: STARTER_DELIVERY,
    ...added,
    sources: { ...config.sources, ...added?.sources },
  };
  return `# Check your changes with: agent-watcher check\n${stringify(whole)}`;
}

function starterScript(values: StarterValues, wish?: Wish): string {
  const { agents = "", sinks = "" } = wish ? scriptLines(wish) : {};
  return starterText(values).replace(/^ {2}\},\n(?=\} satisfies)/m, (end) => agents + end + sinks);
}

function starterFor(config: ConfigFile, wish?: Wish): string {
  return (isScript(config) ? starterScript : starterYaml)(valuesForThisMachine(), wish);
}

/** False where something is at `path` already, even a dangling symlink. */
export function writeStarterConfig(path: string): boolean {
  if (unlessMissing(() => Deno.lstatSync(path))) return false;
  writeFileAtomic(path, starterFor({ path, realPath: path }));
  return true;
}

/** False for a config that is no longer the starter: that one is the user's, and is left alone. */
export function addWishToStarter(config: ConfigFile, wish: Wish): boolean {
  const wanted = starterFor(config, wish);
  if (![starterFor(config), wanted].includes(Deno.readTextFileSync(config.realPath))) return false;
  // A topic's name is its password.
  if (wish.sink.ntfy) Deno.chmodSync(config.realPath, 0o600);
  writeFileAtomic(config.realPath, wanted);
  return true;
}

/** What to add to a config of the user's own, in its language. */
export function wishAsText(config: ConfigFile, wish: Wish): string {
  if (!isScript(config)) return stringify(wishKeys(wish)).trimEnd();
  const { agents, sinks } = scriptLines(wish);
  return `  sources: {\n${agents}  },\n${sinks}`.trimEnd();
}

/** Brings the types beside a TypeScript config up to date. Returns their path if they changed. */
export function refreshTypes(config: ConfigFile): string | undefined {
  if (!isScript(config)) return undefined;
  const path = join(dirname(config.realPath), "agent-watcher.d.ts");
  const text = typesText();
  if (unlessMissing(() => Deno.readTextFileSync(path)) === text) return undefined;
  writeFileAtomic(path, text);
  return path;
}
