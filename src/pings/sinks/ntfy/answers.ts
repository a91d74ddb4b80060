// Turns taps on a notification's buttons into answers.
//
// A button's token is the ping's key and a signature of that key with the button's answer. So
// nothing is stored for each ping, and whoever sees one answer go by cannot make another.
import { isSameSecret } from "../../../support/crypto.ts";
import { messageOf, UserError } from "../../../support/errors.ts";
import { log } from "../../../support/log.ts";
import type { Part } from "../../../support/supervise.ts";
import type { Entry, Mailbox } from "../../inbox/mailbox.ts";
import { answerFromAfar } from "../../questions/answer_from_afar.ts";
import { type Button, buttonsOf } from "../../questions/choices.ts";
import { hmac } from "../../senders/shared/proof.ts";
import type { Cursor } from "../cursor.ts";
import type { ReadySink } from "../sink.ts";
import { withoutSecrets } from "../sink_secrets.ts";
import { readReplies } from "./server.ts";

/** Short, since a guard may be waiting. */
const LONGEST_PAUSE_MS = 10_000;
/** A subscription counts as working once it has been open for this long. */
const STEADY_AFTER_MS = 1000;
const REPLIES = "replies";

const TOKEN = /^([\w.-]{1,64}:[0-9a-f]{16}):[0-9a-f]{32}$/;

interface Tap {
  entry: Entry;
  button: Button;
}

export function tokenFor(signingKey: Uint8Array, key: string, { state, answer }: Button): string {
  return `${key}:${hmac(signingKey, [JSON.stringify([key, state, answer])]).slice(0, 32)}`;
}

/** The ping and the button that a token stands for, if we made it. */
function readToken(
  signingKey: Uint8Array,
  token: string,
  mailbox: Mailbox,
): Tap | undefined {
  const key = TOKEN.exec(token)?.[1];
  const [entry] = key ? mailbox.list({ only: "all", keys: [key] }) : [];
  const button = entry &&
    buttonsOf(entry.ping).find((it) => isSameSecret(token, tokenFor(signingKey, entry.key, it)));
  return button && { entry, button };
}

async function takeTap(cursor: Cursor, tap: Tap): Promise<true> {
  const { mailbox, follower: { name } } = cursor;
  // Read again, since the question may have been closed while this was being retried.
  const [entry] = mailbox.list({ only: "all", keys: [tap.entry.key] });
  const { state, answer } = tap.button;
  const outcome = entry &&
    await answerFromAfar(mailbox, entry, { state, answer, via: `sink:${name}` });
  if (outcome?.changed) log.info("a ping was answered", { sink: name, id: entry.ping.id, state });
  return true;
}

/** Reads the replies topic until that ends. It throws where it ends as soon as it began. */
async function readTaps(
  sink: ReadySink,
  part: Part,
  take: (token: string) => Promise<void>,
): Promise<void> {
  let isSteady = false;
  let timer: ReturnType<typeof setTimeout> | undefined;
  try {
    for await (const { event, message } of readReplies(sink, "since=all", part.signal)) {
      timer ??= setTimeout(() => {
        isSteady = true;
        part.clearFault(REPLIES);
      }, STEADY_AFTER_MS);
      if (event === "message") await take(String(message));
    }
  } finally {
    clearTimeout(timer);
  }
  if (!isSteady) throw new Error("the server ends the subscription at once");
}

/**
 * Until the part is stopped. It starts with all that the server has kept, which brings the taps
 * made while we were down: a ping is answered only once.
 */
export async function takeAnswers(sink: ReadySink, cursor: Cursor, part: Part): Promise<void> {
  // By the ping's key. An answer that cannot be written is retried here, while the others go on.
  const retrying = new Map<string, Promise<unknown>>();
  const take = async (token: string): Promise<void> => {
    const tap = readToken(cursor.signingKey(), token, cursor.mailbox);
    if (!tap || retrying.has(tap.entry.key)) return;
    const { key, ping } = tap.entry;
    const options = { item: `the answer to ${ping.id}`, longestPauseMs: LONGEST_PAUSE_MS };
    const write = (): Promise<true> => takeTap(cursor, tap);
    if (await part.attempt(write, options) || part.signal.aborted) return;
    retrying.set(key, part.retry(write, options).finally(() => retrying.delete(key)));
  };
  await part.keepRunning(() => readTaps(sink, part, take), {
    item: REPLIES,
    longestPauseMs: LONGEST_PAUSE_MS,
    provenAfterMs: Infinity,
    explain: (thrown) => ({
      error: `cannot read replies: ${withoutSecrets(messageOf(thrown), sink)}`,
      fix: thrown instanceof UserError ? thrown.hint : undefined,
    }),
  });
  await Promise.all(retrying.values());
}
