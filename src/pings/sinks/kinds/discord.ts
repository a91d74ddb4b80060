// https://discord.com/developers/docs/resources/webhook#execute-webhook
import { UserError } from "../../../support/errors.ts";
import type { Destination } from "../destination.ts";
import { NotTaken, post, type Service } from "../http.ts";
import { type Notice, noticeOf, withoutMassMentions } from "../notice.ts";
import type { ReadySink } from "../sink.ts";

const MAX_LENGTH = 2000;
const SUPPRESS_EMBEDS = 1 << 2;

/** The codes of a thread that is unknown, archived or locked, and of a forum that wants a thread. */
const DISCORD: Service = {
  name: "Discord",
  setupFault: /"code":\s*(10003|50083|160005|22000\d)\b/,
};
/** The webhook was deleted, or its token is wrong. Discord restricts callers that go on trying. */
const GONE_FOR_GOOD = [401, 404];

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
  let gone: UserError | undefined;
  return {
    isForPeople: true,
    async send({ entries, work }): Promise<void> {
      if (gone) throw gone;
      const body = JSON.stringify({
        content: contentOf(noticeOf(entries, { inbox, fits, work })),
        allowed_mentions: { parse: [] },
        flags: SUPPRESS_EMBEDS,
      });
      try {
        await post(address.href, body, { service: DISCORD });
      } catch (error) {
        if (!(error instanceof NotTaken && GONE_FOR_GOOD.includes(error.status))) throw error;
        throw gone = new UserError(
          error.message,
          "That address is not tried again. Give the sink a new webhook, and restart the collector.",
        );
      }
    },
  };
}
