// https://discord.com/developers/docs/resources/webhook#execute-webhook
import type { Destination } from "../destination.ts";
import { post } from "../http.ts";
import { type Notice, noticeOf, withoutMassMentions } from "../notice.ts";
import type { ReadySink } from "../sink.ts";

const MAX_LENGTH = 2000;
const SUPPRESS_EMBEDS = 1 << 2;

/** A link, a mark that counts anywhere, or one that counts at the start of a line. */
const MARKUP =
  /(https?:\/\/[\w.~:/?#=&%+-]*[\w/])|[\\*_~`|<>[\]]|(?<=^[ \t]*)[#-]|(?<=^[ \t]*\d+)\./gm;

/** A backslash would break a link, so that goes in angle brackets, which end it. */
function escaped(text: string): string {
  return withoutMassMentions(text).replace(
    MARKUP,
    (mark, link) => link ? `<${link}>` : `\\${mark}`,
  );
}

function contentOf({ title, text, urgent }: Notice): string {
  return `**${urgent ? "Urgent: " : ""}${escaped(title)}**\n${escaped(text)}`;
}

export default function discord({ url, inbox }: ReadySink): Destination {
  const address = new URL(url!);
  // Without it, a message that Discord fails to save is answered as a success.
  address.searchParams.set("wait", "true");
  const fits = (notice: Notice): boolean => contentOf(notice).length <= MAX_LENGTH;
  return {
    send: ({ entries }) =>
      post(
        address.href,
        JSON.stringify({
          content: contentOf(noticeOf(entries, { inbox, fits })),
          allowed_mentions: { parse: [] },
          flags: SUPPRESS_EMBEDS,
        }),
      ),
  };
}
