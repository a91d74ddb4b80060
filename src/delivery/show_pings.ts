import type { Settings } from "../config/settings.ts";
import { type Filter, Mailbox } from "../inbox/mailbox.ts";
import type { Origin } from "../inbox/receipt.ts";
import { composeText, MAX_PINGS_PER_TEXT, NUDGE, type Reader, type Waiting } from "./ping_text.ts";
import { WakeLedger, WAKING } from "./wake_ledger.ts";

/**
 * - `all`: whatever is new, in a turn that happens anyway.
 * - `recap`: the same, and those that still want an answer.
 * - `urgent`: only those.
 * - `wake`: whatever is new, if it is worth a turn and the hour has one left.
 * - `nudge`: like `wake`, but only says that there are pings.
 */
export type Showing = "all" | "recap" | "urgent" | "wake" | "nudge";

export interface ShowRequest {
  settings: Settings;
  reader: Reader;
  showing: Showing;
  origin: Origin;
  /** Must throw unless the text was really written out. */
  write(text: string): void;
}

/** Well inside the time that a client gives a hook. */
const LOCK_TIMEOUT_MS = 5000;

function waitingIn(mailbox: Mailbox, showing: Showing): Waiting {
  const page = { order: "urgent", limit: MAX_PINGS_PER_TEXT } as const;
  const filter: Filter = { only: "new", urgentOnly: showing === "urgent" };
  const news = { fresh: mailbox.list({ ...filter, ...page }), freshCount: mailbox.count(filter) };
  if (showing !== "recap") return news;
  return {
    ...news,
    unanswered: mailbox.list({ only: "unanswered", ...page }),
    unansweredCount: mailbox.count({ only: "unanswered" }),
  };
}

function hasAny(mailbox: Mailbox, showing: Showing): boolean {
  const filters: Record<Showing, Filter> = {
    all: { only: "new" },
    recap: { only: "open" },
    urgent: { only: "new", urgentOnly: true },
    wake: WAKING,
    nudge: WAKING,
  };
  return mailbox.list({ ...filters[showing], order: "arrival", limit: 1 }).length > 0;
}

/** Writes out what is due, if anything is, and only then records it as shown. */
export async function showPings(request: ShowRequest): Promise<void> {
  const { settings, reader, showing, origin, write } = request;
  using mailbox = new Mailbox(settings, reader.name);
  if (!hasAny(mailbox, showing)) return;
  await mailbox.exclusively(async () => {
    if (!hasAny(mailbox, showing)) return;
    const ledger = new WakeLedger(settings, mailbox);
    if (showing === "nudge") return ledger.spendOnNudge() ? write(NUDGE) : undefined;
    if (showing === "wake" && !ledger.spend()) return;
    const { text, shown } = composeText(reader, waitingIn(mailbox, showing));
    write(text);
    await mailbox.record(shown, "shown", origin);
  }, LOCK_TIMEOUT_MS);
}
