import { UsageError, UserError } from "../../support/errors.ts";
import { toAbout } from "./about.ts";
import { isAskerGone } from "./asker.ts";
import { sendPing } from "./inbox_writer.ts";
import type { Entry, Mailbox } from "./mailbox.ts";
import {
  COLLECTOR,
  hasExpired,
  isApproval,
  MAX_PAYLOAD_LENGTH,
  nameProblem,
  type Ping,
  type PingRequest,
  sourceSession,
} from "./ping.ts";
import { type Answer, closingOf, isAnswered, type Origin, type Receipt } from "./receipt.ts";

export interface AnswerRequest extends Origin {
  state: Answer;
  /** The response's text. */
  answer?: string;
}

export interface AnswerOutcome extends Entry {
  /** False where it had been answered before, and nothing was written. */
  changed: boolean;
  /** What went back to the sender. */
  reply?: Ping;
}

/** What goes back to the sender of `ping`, if anything does. */
export function replyTo(
  ping: Ping,
  from: string,
  { state, answer }: AnswerRequest,
): PingRequest | undefined {
  if (ping.from === COLLECTOR || nameProblem(ping.from)) return undefined;
  const about = toAbout({ session: sourceSession(ping) });
  const reply = { from, to: ping.from, type: "INFO", priority: "normal", about } as const;
  if (state === "responded") return { ...reply, payload: answer!, source: `reply:${ping.id}` };
  if (state === "acked" && ping.type === "ACK-REQUEST") {
    return { ...reply, payload: `${from} acknowledged ${ping.id}`, source: `ack:${ping.id}` };
  }
}

/** An answer to a ping that takes none any more. Nothing was written. */
export class TooLate extends UserError {}

/** Whether an answer to an approval lets the call run. Any other denies it. */
export function isAllowing(
  { state, answer, via }: Omit<AnswerRequest, "state"> & { state: string },
): boolean {
  // An MCP server of an older release lets its agent answer, and only a person may.
  return state === "responded" && via !== "mcp" && String(answer).trim().toLowerCase() === "allow";
}

/** Whether a receipt says that the time ran out, or that the asker stopped waiting. */
export function isLapse({ state, via }: Pick<Receipt, "via"> & { state: string }): boolean {
  return state === "handled" && (via === "timeout" || closingOf({ state, via }) !== undefined);
}

/** Throws where an answer would seem to count, and does not. */
export function refuseIfLate(mailbox: Mailbox, entry: Entry, request: AnswerRequest): void {
  const { ping, state, key } = entry;
  if (!isAnswered(state)) return;
  if (isApproval(ping)) {
    // The agent acts on the first answer, so no later one may be recorded beside it.
    const first = mailbox.receiptsOf(key).find((receipt) => isAnswered(receipt.state))!;
    const [wasAllowed, hasLapsed] = [isAllowing(first), isLapse(first)];
    const isRepeat = request.state === state && isAllowing(request) === wasAllowed && !hasLapsed;
    if (isRepeat) return;
    const why = hasLapsed ? "got no answer in time" : "was answered before";
    throw new TooLate(`Too late: it was ${wasAllowed ? "allowed" : "denied"}. ${ping.id} ${why}`);
  }
  const isNews = state !== "responded" && request.state !== "handled" && request.state !== state;
  if (isNews && hasExpired(ping)) {
    throw new TooLate(`Too late: ${ping.id} expired at ${ping.expires}`);
  }
  const closing = isNews && mailbox.closingOf(key);
  if (closing) throw new TooLate(`Too late: ${ping.id} was ${closing}`);
}

/** An approval whose asker was killed can allow nothing, so it lapses before its deadline. */
async function closedIfAbandoned(mailbox: Mailbox, entry: Entry): Promise<Entry> {
  const { ping, state, key } = entry;
  if (isAnswered(state) || !isApproval(ping)) return entry;
  if (!isAskerGone(mailbox.folders.stateDir, ping)) return entry;
  await mailbox.record([entry], "handled", { via: "timeout" });
  return mailbox.find(key);
}

/** Settles a ping, and tells its sender where that is due. Doing it twice is harmless. */
export async function answerPing(
  mailbox: Mailbox,
  reference: string,
  request: AnswerRequest,
): Promise<AnswerOutcome> {
  const { state, answer = "" } = request;
  if (state === "responded" && answer.trim() === "") {
    throw new UsageError(
      "the response is empty",
      "To close a ping with no reply, mark it handled.",
    );
  }
  if (answer.length > MAX_PAYLOAD_LENGTH) {
    throw new UsageError(`the response is longer than ${MAX_PAYLOAD_LENGTH} characters`);
  }
  const { key } = mailbox.find(reference);
  return await mailbox.exclusively(async () => {
    const entry = await closedIfAbandoned(mailbox, mailbox.find(key));
    refuseIfLate(mailbox, entry, request);
    // "Got it" followed by the real answer is common, and that answer must not be dropped.
    const isFirstResponse = state === "responded" && entry.state !== "responded";
    if (isAnswered(entry.state) && !isFirstResponse) return { ...entry, changed: false };
    // The reply goes first: after a crash in between, the ping is open and not silently closed.
    const pingRequest = replyTo(entry.ping, mailbox.name, request);
    const reply = pingRequest && await sendPing(mailbox.folders.inboxDir, pingRequest);
    await mailbox.record([entry], state, request);
    return { ...entry, state, changed: true, reply };
  });
}

/** One line that tells a person or a model what an answer did. */
export function describeOutcome({ ping, state, changed, reply }: AnswerOutcome): string {
  if (!changed) return `${ping.id} was already ${state}; nothing was sent`;
  if (reply) return `${ping.id} ${state}; sent ${reply.id} to ${reply.to}`;
  return `${ping.id} ${state}${state === "responded" ? "; the answer is kept in its receipt" : ""}`;
}
