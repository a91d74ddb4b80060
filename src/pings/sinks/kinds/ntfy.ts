// https://docs.ntfy.sh/publish/#publish-as-json
import type { Entry } from "../../inbox/mailbox.ts";
import { buttonsOf, hasChoices } from "../../questions/choices.ts";
import { topicOf } from "../addresses.ts";
import { ntfyLogin, tapRequest } from "../ntfy/server.ts";
import { tokenFor } from "../ntfy/answers.ts";
import type { Destination } from "../destination.ts";
import { post } from "../http.ts";
import { awaitsAnswer, type Notice, noticeOf } from "../notice.ts";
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

export default function ntfy(sink: ReadySink, signingKey: Uint8Array): Destination {
  const { inbox, replies, secret } = sink;
  const { server, topic } = topicOf(sink.url!);
  const hasButtons = (entry: Entry): boolean => replies !== undefined && awaitsAnswer(entry);
  const actionsOf = ({ ping, key }: Entry): object[] =>
    buttonsOf(ping).map((button) => ({
      action: "http",
      label: withoutEncodedWords(button.label),
      ...tapRequest(sink, tokenFor(signingKey, key, button)),
      clear: true,
    }));

  return paced((entry) => hasButtons(entry) || hasChoices(entry.ping), ({ entries, quiet }) => {
    const [first] = entries;
    const actions = hasButtons(first) ? actionsOf(first) : undefined;
    const messageOf = ({ title, text, urgent }: Notice): object => ({
      topic,
      // A phone that gets a repeat shows it in place of the first.
      sequence_id: first.ping.id.replaceAll(".", "_"),
      title: withoutEncodedWords(title),
      message: text,
      priority: PRIORITY[quiet ? "quiet" : urgent ? "urgent" : "normal"],
      actions,
    });
    const fits = (notice: Notice): boolean => sizeOf(messageOf(notice)) <= MAX_BYTES;
    const notice = noticeOf(entries, { inbox, fits, hasButtons: actions !== undefined });
    return post(server, JSON.stringify(messageOf(notice)), ntfyLogin(secret));
  });
}
