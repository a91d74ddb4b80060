// Which guards hold: those of the config, or else those of the last one that loaded. These are kept
// in the default state folder, since a broken or missing config cannot say where its own is.
import type { Guard, GuardSetting } from "../control/guards/guard.ts";
import { makeFolder, writeFileAtomic } from "../support/atomic_file.ts";
import { decodeText } from "../support/decode_text.ts";
import { withDeadline } from "../support/delay.ts";
import { unlessMissing } from "../support/errors.ts";
import { statOf } from "../support/files.ts";
import { appFolder, tildePath } from "../support/folders.ts";
import { fingerprint } from "../support/hash.ts";
import { dirname, join } from "../support/paths.ts";
import { readState, writeState } from "../support/store/state_file.ts";
import { CONFIG_NAMES, configPath } from "./find.ts";
import { readConfigInput } from "./read_input.ts";
import type { Settings } from "./settings.ts";

const RELATIVE_IMPORT = /\b(?:from|import)\s*\(?\s*["'](\.\.?\/[^"'\n]+)["']/g;
const MAX_FILES = 200;

interface KeptGuards {
  settings: Settings;
  /** A copy of the config, among copies of what it imports. Only for guards with functions. */
  script?: string;
}

function folderOf(configFile: string): string {
  return join(appFolder("STATE"), "guards", fingerprint(configFile));
}

function keptFor(configFile: string): KeptGuards | undefined {
  return readState(join(folderOf(configFile), "kept.json"));
}

/** The default config has several names. Any of them stands for the others, and so does none. */
function namesOf(configFile: string | undefined): string[] {
  const defaults = CONFIG_NAMES.map((name) => join(appFolder("CONFIG"), name));
  if (configFile === undefined) return defaults;
  return [...new Set([configFile, ...defaults.includes(configFile) ? defaults : []])];
}

/** `configFile` is undefined where there is no config at all. */
export function readKeptGuards(configFile: string | undefined): KeptGuards | undefined {
  return namesOf(configFile).map(keptFor).find(Boolean);
}

/** Says so if the default config is gone and its guards still hold. */
export function goneConfigNote({ configFile }: Settings): string | undefined {
  const gone = configFile ? undefined : readKeptGuards(undefined)?.settings.configFile;
  return gone &&
    `The config ${tildePath(gone)} is gone, and its last guards hold until there is one again.`;
}

/** The text of a script, and of each file that it imports by a relative name. */
function sourcesOf(script: string): Map<string, string> {
  const sources = new Map<string, string>();
  const paths = new Set([script]);
  for (const path of paths) {
    if (!unlessMissing(() => Deno.statSync(path))?.isFile || sources.size === MAX_FILES) continue;
    const text = decodeText(Deno.readFileSync(path));
    sources.set(path, text);
    for (const [, name] of text.matchAll(RELATIVE_IMPORT)) {
      if (!name.endsWith(".d.ts")) paths.add(join(dirname(path), name));
    }
  }
  return sources;
}

function keep(folder: string, configFile: string, settings: Settings): void {
  const script = settings.guards!.some(({ when }) => when === true) &&
    Deno.realPathSync(configFile);
  const sources = script ? [...sourcesOf(script)] : [];
  const copies = fingerprint(JSON.stringify(sources));
  const kept: KeptGuards = { settings, script: script ? join(folder, copies, script) : undefined };
  if (JSON.stringify(kept) === JSON.stringify(keptFor(configFile))) return;

  makeFolder(folder, 0o700);
  for (const [path, text] of sources) {
    writeFileAtomic(join(folder, copies, path), text, { mode: 0o600, durable: false });
  }
  writeState(join(folder, "kept.json"), kept);
  for (const { name, isDirectory } of [...Deno.readDirSync(folder)]) {
    if (isDirectory && name !== copies) Deno.removeSync(join(folder, name), { recursive: true });
  }
}

/** Notes what a config that has just loaded says of guards, also that it has none. */
export function keepGuards(settings: Settings): void {
  const { configFile, guards } = settings;
  if (!configFile) return;
  try {
    if (guards) keep(folderOf(configFile), configFile, settings);
    for (const name of namesOf(configFile)) {
      const isOutdated = name === configFile ? !guards : !statOf(name);
      if (isOutdated) unlessMissing(() => Deno.removeSync(folderOf(name), { recursive: true }));
    }
  } catch { /* the disk is full: the config itself still holds */ }
}

/** The config before it may have used up half of the hook's time. */
const COPY_TIMEOUT_MS = 3000;

type Condition = Exclude<Guard["when"], string | undefined>;

interface GuardsInForce {
  settings: Settings;
  guards: Guard[];
  note?: string;
}

function lost(): never {
  throw new Error("the config does not load, and neither does its last good copy");
}

/** The `when` of each guard. A script that has loaded once is not run again. */
async function conditionsIn(script: string | undefined): Promise<unknown[]> {
  const input = await readConfigInput(script);
  const { guards = [] } = "value" in input ? input.value as { guards?: Guard[] } : {};
  return guards.map(({ when }) => when);
}

function withConditions(guards: readonly GuardSetting[], conditions: unknown[]): Guard[] {
  return guards.flatMap((guard, index) => {
    const name = `guards[${index}]`;
    if (guard.when !== true) return { ...guard, name, when: guard.when };
    const when = conditions[index];
    if (typeof when === "function") return { ...guard, name, when: when as Condition };
    return guard.action === "allow" ? [] : { ...guard, name, when: lost };
  });
}

/** The guards of a config that has loaded, with their functions. */
async function guardsOf({ configFile, guards = [] }: Settings): Promise<Guard[]> {
  const hasFunctions = guards.some(({ when }) => when === true);
  return withConditions(guards, hasFunctions ? await conditionsIn(configFile).catch(() => []) : []);
}

/** Those of `settings`, or the last good ones where the config gave none. */
export async function guardsInForce(
  configFlag: string | undefined,
  settings: Settings | undefined,
): Promise<GuardsInForce | undefined> {
  if (settings?.configFile) {
    if (!settings.guards) return undefined;
    // An edit to a function leaves the cached settings as they were, so this is where it shows.
    keepGuards(settings);
    return { settings, guards: await guardsOf(settings) };
  }
  const kept = readKeptGuards(configPath(configFlag));
  if (!kept) return undefined;
  const conditions = kept.script
    ? await withDeadline(conditionsIn(kept.script), COPY_TIMEOUT_MS, new Error()).catch(() => [])
    : [];
  const guards = withConditions(kept.settings.guards!, conditions);
  return { settings: kept.settings, guards, note: settings && goneConfigNote(settings) };
}
