// An answer from a phone's button. Nobody sees an error there, so a late one gets a ping back.
import { type AnswerOutcome, answerPing, type AnswerRequest, TooLate } from "../inbox/answer.ts";
import { pagesOf } from "../inbox/follow.ts";
import { sendPing } from "../inbox/inbox_writer.ts";
import type { Entry, Mailbox } from "../inbox/mailbox.ts";
import { COLLECTOR, expiresAt, hasExpired, isApproval } from "../inbox/ping.ts";

const NOTICE_LASTS_MS = 3600_000;
const MAX_QUOTE_LENGTH = 300;

/** Once for each question, since a service may hand over the same tap again and again. */
async function tellTooLate(
  mailbox: Mailbox,
  { ping, position }: Entry,
  why: string,
): Promise<void> {
  const source = `late:${ping.id}`;
  for (const page of pagesOf(mailbox, "all", position)) {
    if (page.some((entry) => entry.ping.source === source)) return;
  }
  await sendPing(mailbox.folders.inboxDir, {
    from: COLLECTOR,
    to: mailbox.name,
    type: "INFO",
    // A sink that passed the question on by its priority then passes this on too.
    priority: ping.priority,
    payload: `${why}.\n\n${ping.payload.slice(0, MAX_QUOTE_LENGTH)}`,
    source,
    expires: expiresAt(Date.now() + NOTICE_LASTS_MS),
  });
}

/** Undefined where the question was closed, and the answer does not count. */
export async function answerFromAfar(
  mailbox: Mailbox,
  entry: Entry,
  request: AnswerRequest,
): Promise<AnswerOutcome | undefined> {
  const { state, ping, key } = entry;
  const isWorthANotice = isApproval(ping) || hasExpired(ping) || mailbox.closingOf(key);
  if (state === "handled" && !isWorthANotice) return undefined;
  try {
    return await answerPing(mailbox, key, request);
  } catch (error) {
    if (!(error instanceof TooLate)) throw error;
    await tellTooLate(mailbox, entry, error.message);
  }
}
