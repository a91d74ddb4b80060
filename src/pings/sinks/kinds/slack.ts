// https://docs.slack.dev/messaging/sending-messages-using-incoming-webhooks
import type { Destination } from "../destination.ts";
import { post, type Service } from "../http.ts";
import { type Notice, noticeOf, withoutMassMentions } from "../notice.ts";
import type { ReadySink } from "../sink.ts";

/** The most that a block takes. Slack cuts a far longer text with no mark. */
const MAX_LENGTH = 3000;

const SLACK: Service = {
  name: "Slack",
  setupFault:
    /^(user_not_found|channel_\w+|invalid_token|no_(service\w*|team|active_hooks)|team_disabled)/,
};

/** Mentions and links are written in angle brackets, even with `mrkdwn` off. */
function textOf({ title, text, urgent }: Notice): string {
  return withoutMassMentions(`${urgent ? "Urgent: " : ""}${title}\n${text}`)
    .replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

export default function slack({ url, inbox }: ReadySink): Destination {
  const fits = (notice: Notice): boolean => textOf(notice).length <= MAX_LENGTH;
  return {
    isForPeople: true,
    async send({ entries, work }): Promise<void> {
      await post(
        url!,
        JSON.stringify({
          text: textOf(noticeOf(entries, { inbox, fits, work })),
          mrkdwn: false,
          unfurl_links: false,
          unfurl_media: false,
        }),
        { service: SLACK },
      );
    },
  };
}
