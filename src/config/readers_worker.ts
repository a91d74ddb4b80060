import { followReader } from "../activity/intake/readers/follow_readers.ts";
import { KeptJournal } from "../activity/journal/kept_journal.ts";
import { servePart } from "../support/part_thread.ts";
import { readersOf } from "./run_readers.ts";
import type { Settings } from "./settings.ts";

/** Looking through a large folder then takes about 5% of a core. */
const PACE = { everyMs: 1000, restFactor: 20 };

export const work = servePart(async (part, settings: Settings) => {
  const readers = await readersOf(settings);
  using journal = new KeptJournal(settings);
  await part.repeat(
    () =>
      part.each(
        readers,
        ({ name }) => name,
        (it) => followReader(journal.db, settings.activity, it, part),
      ),
    PACE,
  );
});
