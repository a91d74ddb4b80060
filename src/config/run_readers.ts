// `activity.readers` are run from here, since settings are plain data and lack their `parse`.
import type { DatabaseSync } from "node:sqlite";
import type { Reader } from "../activity/intake/readers/reader.ts";
import { load, moduleUrl } from "../support/own_files.ts";
import { Part } from "../support/supervise.ts";
import type { Settings } from "./settings.ts";

export async function readersOf({ activity, configFile }: Settings): Promise<Reader[]> {
  const { readers = [] } = activity;
  if (!readers.some(({ hasParse }) => hasParse)) return readers;
  const { loadConfig } = await load<typeof import("./load.ts")>("./load.ts", import.meta.url);
  return (await loadConfig(configFile)).readers;
}

/** Stores what is new in their files. Call it before `catchUp`, which prices and indexes that. */
export async function runReaders(db: DatabaseSync, settings: Settings): Promise<void> {
  if (!settings.activity.readers) return;
  const { followReaders } = await load<
    typeof import("../activity/intake/readers/follow_readers.ts")
  >("../activity/intake/readers/follow_readers.ts", import.meta.url);
  await followReaders(db, settings.activity, await readersOf(settings));
}

/** On a thread of their own, where a slow `parse` holds up nothing else. */
export async function runReadersAsPart(part: Part, settings: Settings): Promise<void> {
  const { runOnOwnThread } = await load<typeof import("../support/part_thread.ts")>(
    "../support/part_thread.ts",
    import.meta.url,
  );
  const worker = moduleUrl("./readers_worker.ts", import.meta.url);
  await runOnOwnThread<typeof import("./readers_worker.ts").work>(part, worker, settings);
}

/** For a long-lived command: until `signal` aborts, and through any fault. It never rejects. */
export async function keepReadersRunning(settings: Settings, signal: AbortSignal): Promise<void> {
  if (!settings.activity.readers) return;
  const readers = new Part("readers", signal);
  await readers.start(readers.name, (part) => runReadersAsPart(part, settings));
}
