import { repeatedKeyWarnings } from "../config/repeated_keys.ts";
import type { ResolvedConfig } from "../config/resolved.ts";
import { ConfigWatch } from "../config/watch.ts";
import { untilAborted, within } from "../support/delay.ts";
import { messageOf, UserError } from "../support/errors.ts";
import { log, type LogFields } from "../support/log.ts";
import { VERSION } from "../support/self.ts";
import { stopSignal } from "../support/stop_signal.ts";
import { describeThrown, placeOfError } from "../support/user_code.ts";
import { Collector } from "./collector.ts";

const STOP_MS = 2500;

/** A timer or a promise that the user's code left behind must not end the collector. */
function surviveStrayErrors(): void {
  const report = (event: Event, thrown: unknown): void => {
    event.preventDefault();
    log.error("an error that nothing caught", {
      at: placeOfError(thrown),
      error: describeThrown(thrown),
    });
  };
  addEventListener("error", (event) => report(event, event.error));
  addEventListener("unhandledrejection", (event) => report(event, event.reason));
}

function describe({ settings, webhook }: ResolvedConfig): LogFields {
  return {
    config: settings.configFile,
    agent: settings.agent,
    routes: webhook && [...webhook.routes.keys()].join(","),
    drop_folder: settings.dropFolder,
    inbox_dir: settings.inboxDir,
  };
}

function warnOfRepeatedKeys({ settings }: ResolvedConfig): void {
  for (const { problem, fix } of repeatedKeyWarnings(settings.configFile)) {
    log.warn(problem, { fix });
  }
}

async function reloadOnChange(
  watch: ConfigWatch,
  collector: Collector,
  signal: AbortSignal,
): Promise<void> {
  while (await watch.changed(signal)) {
    try {
      const config = await watch.load();
      if (signal.aborted) return;
      warnOfRepeatedKeys(config);
      await collector.apply(config, signal);
      log.info("config reloaded", describe(config));
    } catch (error) {
      log.error("reload failed, so the last good config keeps running", {
        error: messageOf(error).replace(/\n\s*/g, "; "),
        hint: error instanceof UserError ? error.hint : undefined,
      });
    }
  }
}

/** Runs the collector until it is told to stop. It throws if it cannot start, or a source dies. */
export async function runCollector(configFlag: string | undefined): Promise<void> {
  const watch = new ConfigWatch(configFlag);
  const signal = stopSignal({ onReload: () => watch.ask() });
  const stopped = untilAborted(signal);
  surviveStrayErrors();

  const config = await Promise.race([watch.load(), stopped]);
  if (!config) return;
  if (!config.settings.configFile) {
    log.info("no config file, so the starter config runs; to change it: agent-watcher init");
  }
  warnOfRepeatedKeys(config);
  const collector = new Collector();
  try {
    await collector.apply(config, signal);
    if (!signal.aborted) log.info("collector ready", { version: VERSION, ...describe(config) });
    await Promise.race([stopped, collector.died, reloadOnChange(watch, collector, signal)]);
  } finally {
    await within(STOP_MS, collector.stop());
  }
  log.info("collector stopped", { signal: String(signal.reason) });
}
