// Sends a question, and waits for its answer.
import { UsageError } from "../../support/errors.ts";
import { watchFolder } from "../../support/watch_folder.ts";
import { markWaiting } from "../inbox/asker.ts";
import { pagesOf } from "../inbox/follow.ts";
import { describeFile } from "../inbox/inbox_files.ts";
import type { Folders } from "../inbox/inbox_index.ts";
import { Mailbox } from "../inbox/mailbox.ts";
import { COLLECTOR, hasExpired, type Ping, pingKey } from "../inbox/ping.ts";
import { closingOf, isAnswered, type Origin, type Receipt, type State } from "../inbox/receipt.ts";
import { type Question, sendQuestion } from "./send_question.ts";

/** The replies that reach an asker's own inbox from now on. */
class Replies implements Disposable {
  #mailbox?: Mailbox;
  #position: number;

  constructor(folders: Folders, asker: string) {
    this.#mailbox = asker === COLLECTOR ? undefined : new Mailbox(folders, asker);
    const [latest] = this.#mailbox?.list({ only: "all", order: "latest", limit: 1 }) ?? [];
    this.#position = latest?.position ?? 0;
  }

  /** The reply to `question`, if one has come. A closed one wakes no session. */
  async find(
    question: Ping,
    close: boolean,
  ): Promise<Ping | undefined> {
    const mailbox = this.#mailbox;
    if (!mailbox) return undefined;
    for (const page of pagesOf(mailbox, "all", this.#position)) {
      for (const entry of page) {
        const { from, source = "" } = entry.ping;
        this.#position = entry.position;
        const isReply = [`reply:${question.id}`, `ack:${question.id}`].includes(source);
        if (from !== question.to || !isReply) continue;
        if (close) await mailbox.record([entry], "handled", { via: "wait" });
        return entry.ping;
      }
    }
  }

  [Symbol.dispose](): void {
    this.#mailbox?.[Symbol.dispose]();
  }
}

export const MAX_WAIT_SECONDS = 7 * 24 * 3600;

/** For file systems that send no events. */
const POLL_MS = 1000;

interface WaitOptions {
  timeoutMs: number;
  /** Ends the wait early. */
  signal?: AbortSignal;
  /**
   * For a question that is void once nobody waits. It is closed if the wait ends unanswered, and
   * an acknowledgement ends the wait, where it is otherwise taken for "an answer will follow".
   */
  withdraw?: boolean;
  /**
   * The reply in the asker's inbox is closed, so that the answer does not come twice. One that
   * comes later than this is left open, for a caller that may no longer be listened to by then.
   */
  closesReplyForMs?: number;
  /** Called once the ping is on disk. */
  onSent?: (ping: Ping) => void;
}

/** What became of a question, and where it was answered. */
export interface Asked extends Origin {
  ping: Ping;
  /** `new` or `shown` where nothing came, also if the ping was then withdrawn. */
  state: State;
  /** The text of a response. */
  answer?: string;
  /** The ping that brought it to the asker's inbox. */
  reply?: Ping;
}

/** Whether the asker got what the ping's type asks for. */
export function isAnswerTo({ ping, state }: Asked): boolean {
  return state === "responded" || (state === "acked" && ping.type === "ACK-REQUEST");
}

const CLOSED = { replaced: "was replaced", withdrawn: "was withdrawn", expired: "expired" };

/** What closed a question that nobody dealt with, worded to follow its id. */
export function whyClosed(asked: Asked): string | undefined {
  const closing = closingOf(asked);
  return closing && CLOSED[closing];
}

/** It leaves `expires` aside: an answer that was given just in time may still be on its way. */
function recordedOutcome(recipient: Mailbox, ping: Ping): Asked {
  const keys = [pingKey(ping)];
  const bySubject = ping.subject &&
    recipient.unwrittenClosings(keys).find(({ via }) => via !== "expired");
  const { state = "new", answer, agent, session, via } = bySubject ||
    (recipient.receiptsAmong(keys).at(-1) ?? {} as Partial<Receipt>);
  return {
    ping,
    state,
    answer: typeof answer === "string" ? answer : undefined,
    agent,
    session,
    via,
  };
}

/** Under the lock, so that an answer either counts or finds the ping closed. */
function withdrawQuestion(recipient: Mailbox, ping: Ping): Promise<Asked> {
  return recipient.exclusively(async () => {
    const outcome = recordedOutcome(recipient, ping);
    if (isAnswered(outcome.state)) return outcome;
    const entry = { ping, state: outcome.state, key: pingKey(ping), position: 0 };
    await recipient.record([entry], "handled", { via: "timeout" });
    return outcome;
  }, 1000);
}

/** Sends a ping, and waits until it is answered or the time is up. It needs no collector. */
export async function askAndWait(
  folders: Folders,
  question: Question,
  { timeoutMs, signal, withdraw, closesReplyForMs = Infinity, onSent }: WaitOptions,
): Promise<Asked> {
  if (question.type === "INFO") {
    throw new UsageError(
      "an INFO ping gets no answer to wait for",
      "Use the type NEEDS-RESPONSE or ACK-REQUEST.",
    );
  }
  const ended = AbortSignal.any([AbortSignal.timeout(timeoutMs), ...signal ? [signal] : []]);
  using replies = new Replies(folders, question.from);
  const ping = await sendQuestion(folders.inboxDir, question);
  using _waiting = withdraw ? markWaiting(folders.stateDir, ping) : undefined;
  onSent?.(ping);
  using recipient = new Mailbox(folders, ping.to);

  const closesReplyUntil = performance.now() + closesReplyForMs;
  const look = async (): Promise<Asked> => {
    // The reply is written before the receipt, so in this order none is left behind.
    const recorded = recordedOutcome(recipient, ping);
    const reply = await replies.find(
      ping,
      !signal?.aborted && performance.now() < closesReplyUntil,
    );
    if (!reply) return recorded;
    const isResponse = reply.source!.startsWith("reply:");
    const state = isResponse ? "responded" : "acked";
    // Where the recipient is on another host, the reply may be all that we see.
    const origin = recorded.state === state
      ? recorded
      : await recipient.exclusively(() => recordedOutcome(recipient, ping));
    return { ...origin, state, answer: isResponse ? reply.payload : undefined, reply };
  };
  const isFinal = ({ state }: Asked): boolean =>
    state === "acked" ? withdraw || ping.type === "ACK-REQUEST" : isAnswered(state);
  const matches = (name: string): boolean =>
    [ping.to, ping.from].includes(describeFile(name)?.recipient ?? "");

  for await (
    const _ of watchFolder(folders.inboxDir, { signal: ended, pollMs: POLL_MS, matches })
  ) {
    const outcome = await look();
    if (isFinal(outcome)) return outcome;
    if (hasExpired(ping)) break;
  }
  const last = await look();
  if (isFinal(last)) return last;
  if (withdraw) return await withdrawQuestion(recipient, ping);
  if (!hasExpired(ping)) return last;
  const final = await recipient.exclusively(() => recordedOutcome(recipient, ping));
  return isAnswered(final.state) ? final : { ping, state: "handled", via: "expired" };
}
