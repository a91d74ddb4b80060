import { isSameSecret } from "../../../support/constant_time.ts";
import type { Entry, Mailbox } from "../../inbox/mailbox.ts";
import { type Button, buttonsOf } from "../../questions/choices.ts";
import { hmac } from "../../senders/shared/hmac.ts";
import { delay } from "../../../support/delay.ts";
import { messageOf } from "../../../support/errors.ts";
import { log } from "../../../support/log.ts";
import { answerFromAfar } from "../../questions/answer_from_afar.ts";
import { BackOff } from "../follow/back_off.ts";
import type { Cursor } from "../cursor.ts";
import { reasonOf, retryAfterOf } from "../destination.ts";
import type { ReadySink } from "../sink.ts";
import { withoutSecrets } from "../sink_secrets.ts";
import { readReplies } from "./server.ts";

// A button's token is the ping's key and a signature of that key with the button's answer. So
// nothing is stored for each ping, and whoever sees one answer go by cannot make another.

const TOKEN = /^([\w.-]{1,64}:[0-9a-f]{16}):[0-9a-f]{32}$/;

export function tokenFor(signingKey: Uint8Array, key: string, { state, answer }: Button): string {
  return `${key}:${hmac(signingKey, [JSON.stringify([key, state, answer])]).slice(0, 32)}`;
}

/** The ping and the button that a token stands for, if we made it. */
export function readToken(
  signingKey: Uint8Array,
  token: string,
  mailbox: Mailbox,
): { entry: Entry; button: Button } | undefined {
  const key = TOKEN.exec(token)?.[1];
  const [entry] = key ? mailbox.list({ only: "all", keys: [key] }) : [];
  const button = entry &&
    buttonsOf(entry.ping).find((it) => isSameSecret(token, tokenFor(signingKey, entry.key, it)));
  return button && { entry, button };
}

/** Short, since a guard may be waiting. */
const LONGEST_PAUSE_MS = 10_000;
/** ntfy sends something every 45 s. */
const SILENCE_MS = 100_000;
const SILENCE_CHECK_MS = 5000;

async function takeTap(cursor: Cursor, token: string): Promise<void> {
  const { mailbox, follower: { name } } = cursor;
  const tap = readToken(cursor.signingKey(), token, mailbox);
  if (!tap) return;
  const { state, answer } = tap.button;
  const outcome = await answerFromAfar(mailbox, tap.entry, { state, answer, via: `sink:${name}` });
  if (outcome?.changed) log.info("a ping was answered", { sink: name, id: outcome.ping.id, state });
}

/** Aborts once `heardAt` is long past. By the wall clock, so that it notices a laptop's sleep. */
function watchSilence(heardAt: () => number): Disposable & { signal: AbortSignal } {
  const silent = new AbortController();
  const timer = setInterval(() => {
    if (Date.now() - heardAt() > SILENCE_MS) silent.abort(new Error("the server has gone silent"));
  }, SILENCE_CHECK_MS);
  return { signal: silent.signal, [Symbol.dispose]: () => clearInterval(timer) };
}

/**
 * Turns taps into answers, until `signal` aborts. It starts with all that the server has kept,
 * which brings those made while we were down: a ping is answered only once.
 */
export async function takeAnswers(
  sink: ReadySink,
  cursor: Cursor,
  signal: AbortSignal,
): Promise<void> {
  const backOff = new BackOff(LONGEST_PAUSE_MS);
  while (!signal.aborted) {
    const openedAt = Date.now();
    let heardAt = openedAt;
    let askedMs = 0;
    try {
      using silence = watchSilence(() => heardAt);
      const ended = AbortSignal.any([signal, silence.signal]);
      for await (const { event, message } of readReplies(sink, "since=all", ended)) {
        heardAt = Date.now();
        if (event !== "message") cursor.clearFault("answers");
        if (event === "message") await takeTap(cursor, String(message));
      }
    } catch (thrown) {
      if (signal.aborted) return;
      const error = reasonOf(`cannot read replies: ${withoutSecrets(messageOf(thrown), sink)}`);
      askedMs = retryAfterOf(thrown);
      if (cursor.noteFault("answers", error)) {
        log.warn("a sink gets no answers, and will try again", { sink: sink.name, error });
      }
    }
    if (Date.now() - openedAt > LONGEST_PAUSE_MS) backOff.reset();
    await delay(Math.max(askedMs, backOff.next()), signal);
  }
}
