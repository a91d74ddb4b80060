// https://docs.ntfy.sh/publish/#publish-as-json
import { UserError } from "../../../support/errors.ts";
import type { Entry } from "../../inbox/mailbox.ts";
import { buttonsOf, hasChoices } from "../../questions/choices.ts";
import { topicOf } from "../addresses.ts";
import type { Batch, Destination, NextStep } from "../destination.ts";
import { awaitsAnswer, type Notice, noticeOf } from "../notice.ts";
import { tokenFor } from "../ntfy/answers.ts";
import { NtfyAccount, type Quota, tapRequest } from "../ntfy/server.ts";
import { paced } from "../pace.ts";
import type { ReadySink } from "../sink.ts";

/**
 * ntfy turns a text of 4,096 bytes into an attachment. Google's and Apple's push services take
 * about 4,000 for the whole message, with what ntfy adds, and it cuts to that with no mark.
 */
const MAX_BYTES = 3400;
const PRIORITY = { quiet: 2, normal: 3, urgent: 5 };

const encoder = new TextEncoder();

/** As Go writes JSON. */
function sizeOf(message: object): number {
  return encoder.encode(JSON.stringify(message).replace(/[<>&]/g, "\\u0000")).length;
}

/** ntfy moves the title and the buttons to headers, and decodes `=?utf-8?…?=` in those. */
function withoutEncodedWords(text: string): string {
  return text.replaceAll("=?", "=\u200b?");
}

/**
 * With only the day's reserve left, a question goes at once, with one digest of what came before
 * it. Urgent pings may use half of the reserve, and the rest wait.
 */
function nextInReserve(waiting: Entry[], mayWait: boolean, quota: Quota): NextStep {
  const questionAt = waiting.findIndex(awaitsAnswer);
  if (questionAt === 0) return { entries: [waiting[0]] };
  if (questionAt > 0) return { entries: waiting.slice(0, questionAt), quiet: true };
  const isUrgent = waiting.some(({ ping }) => ping.priority === "urgent");
  if (!mayWait || (isUrgent && quota.left > quota.reserve / 2)) return { entries: waiting };
  return new UserError(
    `ntfy takes ${quota.limit} messages a day, and the last ${quota.reserve} are kept for questions`,
    "The other pings go as a digest with the next question, or when the server's day ends. " +
      "To send fewer, give the sink a `when`.",
  );
}

export default function ntfy(sink: ReadySink, signingKey: Uint8Array): Destination {
  const { inbox, replies, secret } = sink;
  const { topic } = topicOf(sink.url!);
  const account = NtfyAccount.of(sink.url!, secret);
  let lowQuota: Quota | undefined;
  const hasButtons = (entry: Entry): boolean => replies !== undefined && awaitsAnswer(entry);
  const actionsOf = ({ ping, key }: Entry): object[] =>
    buttonsOf(ping).map((button) => ({
      action: "http",
      label: withoutEncodedWords(button.label),
      ...tapRequest(sink, tokenFor(signingKey, key, button)),
      clear: true,
    }));

  async function send({ entries, quiet, replaces, work }: Batch): Promise<string | void> {
    const [first] = entries;
    const actions = hasButtons(first) ? actionsOf(first) : undefined;
    const warning = lowQuota && !awaitsAnswer(first)
      ? `\n\nntfy's daily limit is near (${lowQuota.left} left). Pings that ask nothing may now wait.`
      : "";
    // A phone shows a message in place of an earlier one with this id, such as its own first try.
    const sequenceId = replaces ?? first.ping.id.replaceAll(".", "_");
    const messageOf = ({ title, text, urgent }: Notice): object => ({
      topic,
      sequence_id: sequenceId,
      title: withoutEncodedWords(title),
      message: text + warning,
      priority: PRIORITY[quiet ? "quiet" : urgent ? "urgent" : "normal"],
      actions,
    });
    const fits = (notice: Notice): boolean => sizeOf(messageOf(notice)) <= MAX_BYTES;
    const notice = noticeOf(entries, { inbox, fits, hasButtons: actions !== undefined, work });
    const { hasSequence } = await account.publish(messageOf(notice));
    if (warning) account.hasToldOfReserve = true;
    if (hasSequence) return sequenceId;
  }

  const atPace = paced((entry) => hasButtons(entry) || hasChoices(entry.ping), send);
  return {
    isForPeople: true,
    send: atPace.send,
    async takeBack(sequenceId): Promise<"later" | void> {
      // Clearing counts as a message, and the reserve is for questions.
      const quota = await account.quota();
      if (quota && quota.left <= quota.reserve) return "later";
      await account.clear(topic, sequenceId);
    },
    async nextBatch(waiting, mayWait): Promise<NextStep> {
      // A question does not wait for the server to be asked about its limit.
      if (!awaitsAnswer(waiting[0])) {
        const quota = await account.quota();
        lowQuota = quota && quota.left <= quota.reserve ? quota : undefined;
      }
      if (!lowQuota) return await atPace.nextBatch(waiting, mayWait);
      return nextInReserve(waiting, mayWait && account.hasToldOfReserve, lowQuota);
    },
  };
}
