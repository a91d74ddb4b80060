import type { DatabaseSync } from "node:sqlite";
import { basename } from "../../support/paths.ts";
import { recordsIn } from "../../agents/log_files.ts";
import { unlessMissing } from "../../support/errors.ts";
import { lockFile } from "../../support/store/lock.ts";
import { load } from "../../support/own_files.ts";
import { openIfRegular } from "../../support/files.ts";
import { inTransaction } from "../../support/store/database.ts";
import { readMeta, writeMeta } from "./database.ts";
import { takeInRaw } from "./raw_spool.ts";
import type { JournalSettings } from "./settings.ts";
import { sealedFiles, sealSpool, SPOOL_VERSION, type SpooledEvent, spoolFolder } from "./spool.ts";
import type { HookStore } from "./store/hook_events.ts";

/** Takes one file in, exactly once, though a crash or a rival comes before its removal. */
function takeIn(db: DatabaseSync, store: HookStore, path: string): void {
  inTransaction(db, () => {
    if (readMeta(db, "spool_taken") === basename(path)) return;
    for (const record of recordsIn(path)) {
      if (record.version === SPOOL_VERSION) store.add(record as unknown as SpooledEvent);
    }
    writeMeta(db, "spool_taken", basename(path));
  });
  unlessMissing(() => Deno.removeSync(path));
}

/** Moves the events that hooks have spooled into the journal. */
export async function drainSpool(
  db: DatabaseSync,
  settings: Pick<JournalSettings, "stateDir" | "activity">,
): Promise<void> {
  await takeInRaw(settings);
  const folder = spoolFolder(settings);
  sealSpool(folder);
  const paths = sealedFiles(folder);
  if (paths.length === 0) return;
  const { HookStore } = await load<typeof import("./store/hook_events.ts")>(
    "./store/hook_events.ts",
    import.meta.url,
  );
  const store = new HookStore(db, settings.activity);
  for (const path of paths) {
    using file = openIfRegular(path);
    if (!file) continue;
    // Waits for the hooks that still write to it, and for a rival that is taking it in.
    await lockFile(file, path, 60_000);
    if (unlessMissing(() => Deno.statSync(path))) takeIn(db, store, path);
  }
}
