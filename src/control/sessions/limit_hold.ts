// How long a session that has stopped at a rate limit is left alone. Few events load this.
import { quotaNotePath, readQuotaNote } from "../../activity/journal/note_quota.ts";
import type { Limit } from "../../agents/activity.ts";
import { currentAccount } from "../../agents/claude/quota.ts";
import { resetOfSpent } from "../../agents/limits.ts";
import type { LimitHold } from "./sessions.ts";

/** With no known reset, a turn is tried after this long, and after twice as long each time it fails. */
const FIRST_WAIT_MS = 15 * 60_000;
const LONGEST_WAIT_MS = 2 * 3600_000;

/** `before` is the hold that no good turn has ended. */
export function holdFor({ at, resetsAt }: Limit, before?: LimitHold): LimitHold {
  // What the user tries during a hold tells nothing new.
  const lasts = before !== undefined && at < before.until;
  const tries = lasts ? before.tries : (before?.tries ?? 0) + 1;
  if (lasts) resetsAt ??= before.resetsAt;
  const wait = Math.min(FIRST_WAIT_MS * 2 ** (tries - 1), LONGEST_WAIT_MS);
  return { at, resetsAt, until: resetsAt ?? at + wait, tries };
}

/** In a hook: the reset that the client's status line has told of, where its error gave none. */
export function withNotedReset(stateDir: string, agent: string, limit: Limit): Limit {
  const account = agent === "claude" ? currentAccount() : undefined;
  const windows = readQuotaNote(quotaNotePath({ stateDir }, agent, account))?.windows ?? [];
  return { ...limit, resetsAt: limit.resetsAt ?? resetOfSpent(windows, limit.at) };
}
