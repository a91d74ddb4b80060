import {
  isForm,
  type ParsedRequest,
  type RawRequest,
  type Sender,
  unwrapForm,
  unwrapJson,
  type Unwrapped,
} from "./sender.ts";
import { hexSignatureProblem, missing, timeProblem } from "./shared/proof.ts";
import { dottedName, Field, gist, listed, opt, summary, words } from "./shared/wording.ts";

const TIME_HEADER = "x-slack-request-timestamp";
const NOT_NEWS = ["type", "user", "channel", "ts", "event_ts", "team"];

/** Events come as JSON, interactions as a form's `payload`, and slash commands as a plain form. */
function unwrap(request: RawRequest): Unwrapped {
  const content = unwrapJson(request);
  return isForm(content.json) ? unwrapForm(request) : content;
}

function eventName(request: ParsedRequest): string {
  const body = new Field(request.body);
  if (body.has("command")) return dottedName("slash_command", body.text("command").slice(1));
  return dottedName(body.text("event.type", "type"), body.text("event.subtype"));
}

/** Slack escapes these three, and no others. */
function unescaped(text: string): string {
  return text.replaceAll("&lt;", "<").replaceAll("&gt;", ">").replaceAll("&amp;", "&");
}

function detailOf(item: Field): string {
  const text = unescaped(item.prose("text", "message.text", "attachments.0.fallback"));
  const choices = item.list("actions").map((action) =>
    words(action.text("action_id", "name"), action.text("value", "selected_option.value"))
  );
  return words(item.text("command"), opt`:${item.text("reaction")}:`, listed(choices) || text);
}

function summarize(request: ParsedRequest, event: string): string {
  const body = new Field(request.body);
  const item = body.has("event") ? body.at("event") : body;
  const user = item.text("user_name", "user.username", "user.id", "user", "username", "bot_id");
  const channel = item.text("channel_id", "channel.id", "channel", "item.channel");
  const place = opt`#${item.text("channel_name", "channel.name")}` || channel;
  const ts = item.text("item.ts", "message.ts", "ts").replace(".", "");
  const kind = event === "unknown" ? "event" : body.has("command") ? "command" : event;
  const isAddress = /^\w+$/.test(channel) && /^\d+$/.test(ts);
  return summary(
    words("Slack", kind, opt`from ${user}`, opt`in ${place}`),
    detailOf(item) || gist(item, NOT_NEWS),
    isAddress ? `https://slack.com/archives/${channel}/p${ts}` : "",
  );
}

export const slack: Sender = {
  proofProblem(request, secret, now) {
    const timestamp = request.header(TIME_HEADER);
    if (!timestamp) return missing(TIME_HEADER);
    const signed = [`v0:${timestamp}:`, request.bytes];
    const scheme = { header: "x-slack-signature", prefix: "v0=", signed };
    return hexSignatureProblem(request, secret, scheme) ?? timeProblem(timestamp, now);
  },
  unwrap,
  eventName,
  deliveryId: ({ body }) => new Field(body).id("event_id", "trigger_id"),
  // Commands and interactions, which are forms: they start with a name, and events with a brace.
  wantsEmptyOk: ({ bytes }) => /\w/.test(String.fromCharCode(bytes[0])),
  handshake(request, event) {
    const body = new Field(request.body);
    if (event === "url_verification") return body.id("challenge") ?? "";
    return body.has("ssl_check") ? "" : undefined;
  },
  summarize,
};
