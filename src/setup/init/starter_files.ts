import { existsSync } from "node:fs";
import { dirname, join } from "../../support/paths.ts";
import { stringify } from "@std/yaml";
import {
  AGENT_PING,
  starterConfig,
  starterText,
  type StarterValues,
  starterValues,
  typesText,
} from "../../config/starter.ts";
import { type ConfigFile, isScript } from "../../config/find.ts";
import { writeFileAtomic } from "../../support/atomic_file.ts";
import { unlessMissing } from "../../support/errors.ts";
import { expandPath, homeFolder, tildePath } from "../../support/folders.ts";
import { scriptLines, type Wish, wishKeys } from "./notify.ts";

/** agent-ping's folders where it has any, so that both programs see the same pings. */
function valuesForThisMachine(): StarterValues {
  const absolute = (path: string): string => expandPath(path, homeFolder());
  if (!existsSync(absolute(AGENT_PING.workspace))) return starterValues();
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
  const whole = { ...config, ...added, sources: { ...config.sources, ...added?.sources } };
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
