import { delay } from "../support/delay.ts";
import { UsageError } from "../support/errors.ts";
import { pathStamp } from "../support/files.ts";
import { appFolder } from "../support/folders.ts";
import { basename, dirname, join } from "../support/paths.ts";
import { watchFolder } from "../support/watch_folder.ts";
import { CONFIG_NAMES, configPath } from "./find.ts";
import { loadConfig } from "./load.ts";
import { trackImports } from "./read_input.ts";
import type { ResolvedConfig } from "./resolved.ts";

const POLL_MS = 5000;
/** An editor's save is several steps, and a `git checkout` several files. */
const SETTLE_MS = 60;

/** The path, and where its symlinks lead. */
function placesOf(path: string): string[] {
  try {
    return [path, Deno.realPathSync(path)];
  } catch {
    return [path];
  }
}

/**
 * Loads the config, and tells when to load it again. It watches folders, since a save by rename
 * ends the watch of a file, and polls for what no watcher sees, such as a folder that is swapped.
 */
export class ConfigWatch {
  /** The config, its imports and its secret files, as they were just before they were read. */
  #stamps = new Map<string, string>();
  #hadFile = false;
  #asked = new AbortController();

  constructor(private readonly flag: string | undefined) {
    trackImports((path) => this.#note(path));
  }

  async load(): Promise<ResolvedConfig> {
    // Earlier imports stay on the list: a broken edit may keep the load from reaching them.
    const defaults = CONFIG_NAMES.map((name) => join(appFolder("CONFIG"), name));
    const path = configPath(this.flag);
    const candidates = path === undefined || defaults.includes(path) ? defaults : [path];
    this.#stamps = new Map(
      [...this.#stamps.keys(), ...candidates].map((it) => [it, pathStamp(it)]),
    );
    if (path === undefined && this.#hadFile) {
      throw new UsageError("the config file is gone", "Restore it, or restart the collector.");
    }
    const config = await loadConfig(this.flag);
    this.#hadFile = config.settings.configFile !== undefined;
    for (const { secrets } of config.webhook?.routes.values() ?? []) {
      for (const secret of secrets) if ("file" in secret) this.#note(secret.file);
    }
    return config;
  }

  /** Makes `changed` resolve now, as SIGHUP does. */
  ask(): void {
    this.#asked.abort();
  }

  /** Resolves true when it is time to load again, and false once `signal` aborts. */
  async changed(signal: AbortSignal): Promise<boolean> {
    const places = [...this.#stamps.keys()].flatMap(placesOf);
    const names = new Set(places.map((path) => basename(path)));
    const options = {
      signal: AbortSignal.any([signal, this.#asked.signal]),
      pollMs: POLL_MS,
      recheckMs: POLL_MS,
      matches: (name: string) => names.has(name),
    };
    const loaded = [...this.#stamps.values()].join();
    await Promise.all([...new Set(places.map(dirname))].map(async (folder) => {
      for await (const _ of watchFolder(folder, options)) {
        if (this.#stampNow() !== loaded) this.ask();
      }
    }));
    let seen;
    do {
      seen = this.#stampNow();
      await delay(SETTLE_MS, signal);
    } while (seen !== this.#stampNow() && !signal.aborted);
    this.#asked = new AbortController();
    return !signal.aborted;
  }

  #stampNow(): string {
    return [...this.#stamps.keys()].map(pathStamp).join();
  }

  #note(path: string): void {
    if (!this.#stamps.has(path)) this.#stamps.set(path, pathStamp(path));
  }
}
