import { join } from "node:path";
import { CONFIG_NAMES, configPath } from "../config/find.ts";
import { trackImports } from "../config/import_script.ts";
import { loadConfig } from "../config/load.ts";
import type { ResolvedConfig } from "../config/resolved.ts";
import { delay } from "../support/delay.ts";
import { UsageError } from "../support/errors.ts";
import { pathStamp } from "../support/file_stamp.ts";
import { appFolder } from "../support/folders.ts";

const POLL_MS = 400;
/** An editor's save is several steps, and a `git checkout` several files. */
const SETTLE_MS = 60;

/**
 * Loads the config, and tells when to load it again. It polls, through symlinks: that sees a save
 * by rename, a link that is pointed elsewhere and a folder that is swapped, as no watcher does.
 */
export class ConfigWatch {
  /** The config, its imports and its secret files, as they were just before they were read. */
  #stamps = new Map<string, string>();
  #hadFile = false;
  #isAsked = false;
  #wake = new AbortController();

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
    this.#isAsked = true;
    this.#wake.abort();
  }

  /** Resolves true when it is time to load again, and false once `signal` aborts. */
  async changed(signal: AbortSignal): Promise<boolean> {
    this.#wake = new AbortController();
    const interrupted = AbortSignal.any([signal, this.#wake.signal]);
    let seen = [...this.#stamps.values()].join();
    for (let hasChanged = false; !this.#isAsked && !signal.aborted;) {
      await delay(hasChanged ? SETTLE_MS : POLL_MS, interrupted);
      const now = [...this.#stamps.keys()].map(pathStamp).join();
      if (hasChanged && now === seen) break;
      hasChanged ||= now !== seen;
      seen = now;
    }
    this.#isAsked = false;
    return !signal.aborted;
  }

  #note(path: string): void {
    if (!this.#stamps.has(path)) this.#stamps.set(path, pathStamp(path));
  }
}
