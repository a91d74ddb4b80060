import { writeFileAtomic } from "../support/atomic_file.ts";
import { pathStamp, readRegularText } from "../support/files.ts";
import { appFolder, expandPath } from "../support/folders.ts";
import { fingerprint } from "../support/hash.ts";
import { load } from "../support/own_files.ts";
import { dirname, join } from "../support/paths.ts";
import { codeStamp, sourceFolder } from "../support/self.ts";
import { configPath } from "./find.ts";
import { importedFiles } from "./imported_files.ts";
import { type ConfigInput, readConfigInput } from "./read_input.ts";
import type { Settings } from "./settings.ts";

/** Kept even for a config that is no longer valid, so that a hook knows where to log. */
interface Cached {
  stateDir: string;
  input?: string;
  settings?: Settings;
  /** Our own files that made the settings, and their `codeStamp`. */
  code?: { files: string[]; stamp: string };
}

function cachePath(configFile = "starter"): string {
  return join(appFolder("CACHE"), `settings-${fingerprint(configFile)}.json`);
}

function readCache(configFile: string | undefined): Cached | undefined {
  try {
    return JSON.parse(readRegularText(cachePath(configFile)));
  } catch {
    return undefined;
  }
}

function writeCache(configFile: string | undefined, cached: Cached): void {
  try {
    writeFileAtomic(cachePath(configFile), JSON.stringify(cached), { mode: 0o600, durable: false });
  } catch { /* only slower without it */ }
}

/** A default may come from any module that checks the config, and from any library. */
function checkingCode(): NonNullable<Cached["code"]> {
  const root = sourceFolder();
  const entries = root ? ["load", "parse_yaml"].map((it) => `${root}/src/config/${it}.ts`) : [];
  const modules = entries.flatMap((entry) => importedFiles(entry, Deno.readFileSync(entry)));
  const files = ["package.json", ...modules.map(({ path }) => path.slice(`${root}/`.length))];
  return { files, stamp: codeStamp(files) };
}

/** Covers what the settings depend on besides our code. Undefined if JSON cannot hold it. */
function fingerprintOf(input: ConfigInput): string | undefined {
  const content = "yaml" in input ? input.yaml.toBase64() : input.value;
  const context = [input.file, Deno.env.get("HOME"), Deno.env.get("XDG_STATE_HOME")];
  const marked = (_key: string, value: unknown): unknown =>
    typeof value === "function" || value === undefined ? `\0${typeof value}` : value;
  try {
    return fingerprint(JSON.stringify([content, context], marked));
  } catch {
    return undefined;
  }
}

/**
 * The settings alone, quickly. The config is read every time, but checked only when it has
 * changed: loading zod and the YAML parser would double the time of a hook.
 */
export async function loadSettings(flag: string | undefined): Promise<Settings> {
  const settings = await settingsOfConfig(flag);
  if (settings.configFile || pathStamp(`${appFolder("STATE")}/guards`) === "missing") {
    return settings;
  }
  // Moving the config away must not switch its guards off.
  const { readKeptGuards } = await load<typeof import("./kept_guards.ts")>(
    "./kept_guards.ts",
    import.meta.url,
  );
  const guards = readKeptGuards(undefined)?.settings.guards;
  return guards ? { ...settings, guards } : settings;
}

async function settingsOfConfig(flag: string | undefined): Promise<Settings> {
  const input = await readConfigInput(flag);
  const { file } = input;
  const print = fingerprintOf(input);
  const cached = readCache(file?.path);
  const isCurrent = print && cached?.input === print && Array.isArray(cached.code?.files) &&
    cached.code.stamp === codeStamp(cached.code.files);
  if (isCurrent && cached.settings) return cached.settings;

  // Before the code is loaded, so that a pull in between leaves a stamp that is out of date.
  const code = checkingCode();
  const { checkConfig, valueOf } = await load<typeof import("./load.ts")>(
    "./load.ts",
    import.meta.url,
  );
  const value = await valueOf(input);
  try {
    const { settings } = checkConfig(value, input);
    writeCache(file?.path, { stateDir: settings.stateDir, input: print, settings, code });
    const { keepGuards } = await load<typeof import("./kept_guards.ts")>(
      "./kept_guards.ts",
      import.meta.url,
    );
    keepGuards(settings);
    return settings;
  } catch (error) {
    const named = (value as { state_dir?: unknown } | null)?.state_dir;
    if (file && typeof named === "string") {
      writeCache(file.path, { stateDir: expandPath(named, dirname(file.realPath)) });
    }
    throw error;
  }
}

/** Where to log when the config does not load: its `state_dir` as last seen, or the default. */
export function lastKnownStateDir(flag: string | undefined): string {
  return readCache(configPath(flag))?.stateDir ?? appFolder("STATE");
}
