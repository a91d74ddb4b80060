// One bad log, spool file or step must not keep the rest out of the journal.
import { messageOf } from "../../support/errors.ts";
import { log } from "../../support/log.ts";
import { isDatabaseError } from "../../support/store/database.ts";
import type { Part } from "../../support/supervise.ts";

/** Where such a fault goes: to the collector's part, which also shows it in its health. */
export type Faults = Pick<Part, "noteFault" | "clearFault" | "forgetFaults">;

const warned = new Set<string>();

/** For a command, which has no part. A long-lived one says so once, and not at each look. */
export const WARNINGS: Faults = {
  noteFault(thrown, { item = "" } = {}): number {
    if (!warned.has(item)) log.warn(messageOf(thrown), { left_out: item });
    warned.add(item);
    return 0;
  },
  clearFault: (item = "") => void warned.delete(item),
  forgetFaults(): void {},
};

/** Whether the journal itself has failed, as on a full disk, so that all else would fail too. */
export function isJournalFault(error: unknown): boolean {
  return isDatabaseError(error) && !/constraint|too big|mismatch|JSON/.test(messageOf(error));
}

/** Runs `work`, whose failure is then a fault of `item` alone. */
export async function apart(faults: Faults, item: string, work: () => unknown): Promise<void> {
  try {
    await work();
    faults.clearFault(item);
  } catch (error) {
    if (isJournalFault(error)) throw error;
    faults.noteFault(error, { item });
  }
}
