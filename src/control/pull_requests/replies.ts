// Posts agents' answers where the comments were made. The receipt holds the answer, and the mark in
// the posted text shows that it is there, so a crash at any point posts it neither twice nor never.
import { maskAndCap } from "../../activity/journal/mask.ts";
import { type Forge, ForgeFault } from "../../pings/forges/forge.ts";
import type { Folders } from "../../pings/inbox/inbox_index.ts";
import { Mailbox } from "../../pings/inbox/mailbox.ts";
import { closingOf } from "../../pings/inbox/receipt.ts";
import { markedReply, replyKeyOf } from "../../pings/senders/reply_mark.ts";
import { fingerprint } from "../../support/hash.ts";
import { itemsOf } from "./decide.ts";
import type { PullRequestStore, ReplyPlace } from "./store.ts";

/** GitHub takes 65,536 characters. */
const MAX_REPLY_LENGTH = 60_000;
const WAIT_FOR_ANSWER_MS = 30 * 24 * 3600_000;
/** A ping is looked for right after it was written, so it is among the latest. */
const LATEST_PINGS = 1000;

export interface DueReply extends ReplyPlace {
  pingKey: string;
  answer: string;
}

/** The answers that wait to be posted. It forgets the places whose pings will get none. */
export async function dueReplies(
  store: PullRequestStore,
  folders: Folders,
  inbox: string,
  now: number,
  signal: AbortSignal,
): Promise<DueReply[]> {
  using mailbox = new Mailbox(folders, inbox);
  // This thread also answers webhooks, so a long read or a wait for a lock happens on another.
  if (!await mailbox.catchUp(signal)) return [];
  const places = [...store.all("replies").values()];
  const unfound = places.filter(({ pingKey }) => !pingKey);
  const latest = unfound.length > 0
    ? mailbox.list({ only: "all", order: "latest", limit: LATEST_PINGS, about: (it) => !!it.repo })
    : [];
  for (const place of unfound) {
    place.pingKey = latest.find(({ ping }) => ping.subject === place.subject && !ping.late)?.key;
    store.set("replies", place.subject, place);
  }
  const keys = places.flatMap(({ pingKey }) => pingKey ?? []);
  const receipts = Map.groupBy(mailbox.receiptsAmong(keys), ({ key }) => key);
  return places.flatMap((place) => {
    const { pingKey, subject, at } = place;
    const own = receipts.get(pingKey ?? "") ?? [];
    const answer = own.find(({ state }) => state === "responded")?.answer;
    if (pingKey && typeof answer === "string") return { ...place, pingKey, answer };
    const isOver = !pingKey || own.some(closingOf) || now - at > WAIT_FOR_ANSWER_MS;
    if (isOver) store.delete("replies", subject);
    return [];
  });
}

/** Gives the id of the comment, or why the forge will never take it. */
export async function postReply(
  forge: Forge,
  { pullRequest, thread, url, pingKey, answer }: DueReply,
): Promise<{ id: string } | { refusal: string }> {
  const key = fingerprint(pingKey);
  try {
    const posted = itemsOf(await forge.feedback(pullRequest))
      .find(({ item }) => replyKeyOf(item.body) === key);
    if (posted) return posted.item;
    const body = markedReply(maskAndCap(answer, MAX_REPLY_LENGTH), key, thread ? undefined : url);
    return await forge.reply(pullRequest, body, thread);
  } catch (error) {
    const isFinal = error instanceof ForgeFault && ["refused", "not_found"].includes(error.kind);
    if (isFinal) return { refusal: error.message };
    throw error;
  }
}
