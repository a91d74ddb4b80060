import type { DatabaseSync } from "node:sqlite";
import { basename } from "../../support/paths.ts";
import { recordsIn } from "../../agents/log_files.ts";
import { messageOf, unlessMissing } from "../../support/errors.ts";
import { lockFile } from "../../support/store/lock.ts";
import { load } from "../../support/own_files.ts";
import { openIfRegular } from "../../support/files.ts";
import { inTransaction } from "../../support/store/database.ts";
import { readMeta, writeMeta } from "./database.ts";
import { takeInRaw } from "./raw_spool.ts";
import type { JournalSettings } from "./settings.ts";
import { sealedFiles, sealSpool, SPOOL_VERSION, type SpooledEvent, spoolFolder } from "./spool.ts";
import type { HookStore } from "./store/hook_events.ts";
import { log } from "../../support/log.ts";
import { apart, type Faults, isJournalFault } from "./faults.ts";

/** Takes one file in, exactly once, though a crash or a rival comes before its removal. */
function takeIn(db: DatabaseSync, store: HookStore, path: string): void {
  inTransaction(db, () => {
    if (readMeta(db, "spool_taken") === basename(path)) return;
    for (const record of recordsIn(path)) {
      try {
        if (record.version === SPOOL_VERSION) store.add(record as unknown as SpooledEvent);
      } catch (error) {
        if (isJournalFault(error)) throw error;
        log.warn("a damaged hook event is left out", { path, error: messageOf(error) });
      }
    }
    writeMeta(db, "spool_taken", basename(path));
  });
}

/** Moves the events that hooks have spooled into the journal. */
export async function drainSpool(
  db: DatabaseSync,
  settings: Pick<JournalSettings, "stateDir" | "activity">,
  faults: Faults,
): Promise<void> {
  await apart(faults, "unmasked hook events", () => takeInRaw(settings));
  const folder = spoolFolder(settings);
  sealSpool(folder);
  const paths = sealedFiles(folder);
  faults.forgetFaults((item) => item.startsWith(folder) && !paths.includes(item));
  if (paths.length === 0) return;
  const { HookStore } = await load<typeof import("./store/hook_events.ts")>(
    "./store/hook_events.ts",
    import.meta.url,
  );
  const store = new HookStore(db, settings.activity);
  for (const path of paths) {
    using held = new DisposableStack();
    let isTaken = false;
    await apart(faults, path, async () => {
      const file = held.use(openIfRegular(path));
      if (!file) return;
      // Waits for the hooks that still write to it, and for a rival that is taking it in.
      await lockFile(file, path);
      if (unlessMissing(() => Deno.statSync(path))) takeIn(db, store, path);
      isTaken = true;
    });
    // A failure here stops the rest, since only the latest file is known to have been taken in.
    if (isTaken) unlessMissing(() => Deno.removeSync(path));
  }
}
