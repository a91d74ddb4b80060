// What a person reads: the title and text of one ping, or of a digest.
import { joinWords } from "../../support/shell_words.ts";
import { safeLine, safeText } from "../../support/terminal.ts";
import type { Entry } from "../inbox/mailbox.ts";
import { COLLECTOR, type Ping } from "../inbox/ping.ts";
import { isAnswered } from "../inbox/receipt.ts";

/** No service takes more, so no more of a payload is ever looked at. */
const MAX_TEXT_LENGTH = 4000;
const MAX_SENDER_LENGTH = 60;
const DIGEST_LINES = 10;
const DIGEST_LINE_LENGTH = 80;

const HEADINGS = {
  "INFO": "Ping",
  "NEEDS-RESPONSE": "Question",
  "ACK-REQUEST": "Please confirm",
};

/** Plain text, with no control character but tabs and line ends. */
export interface Notice {
  title: string;
  text: string;
  urgent: boolean;
}

interface NoticeOptions {
  inbox: string;
  /** Whether the service takes this, once it is escaped. */
  fits(notice: Notice): boolean;
  /** The notice then need not say how to answer. */
  hasButtons?: boolean;
  /** See `Batch`. */
  work?: string;
}

export function awaitsAnswer({ ping, state }: Entry): boolean {
  return ping.type !== "INFO" && !isAnswered(state);
}

function senderOf({ from, source }: Ping): string {
  if (from !== COLLECTOR || !source) return safeLine(from, MAX_SENDER_LENGTH);
  // The rest of these two is a session's id, which tells a person nothing.
  if (source.startsWith("agent:")) return "an agent rule";
  return source.startsWith("guard:") ? "a guard" : safeLine(source, MAX_SENDER_LENGTH);
}

function command(inbox: string, ...words: string[]): string {
  return `agent-watcher ${joinWords([...words, "--as", inbox])}`;
}

function howToAnswer({ id, type }: Ping, inbox: string): string {
  const words = type === "ACK-REQUEST" ? ["ack", id] : ["respond", id, "TEXT"];
  return `\n\nTo answer: ${command(inbox, ...words)}`;
}

/** The notice that keeps the most, up to `whole`, and still fits. */
function longest(
  whole: number,
  keeping: (count: number) => Notice,
  fits: NoticeOptions["fits"],
): Notice {
  let [low, high] = [0, whole];
  while (low < high) {
    const middle = Math.ceil((low + high) / 2);
    if (fits(keeping(middle))) low = middle;
    else high = middle - 1;
  }
  return keeping(low);
}

function noticeOfOne(entry: Entry, { inbox, fits, hasButtons, work }: NoticeOptions): Notice {
  const { ping } = entry;
  const { id, payload } = ping;
  const urgent = ping.priority === "urgent";
  const where = !work ? "" : ping.from === COLLECTOR ? `, for a session ${work}` : ` ${work}`;
  const title = `${HEADINGS[ping.type]} from ${senderOf(ping)}${where.toWellFormed()} (${id})`;
  const footer = awaitsAnswer(entry) && !hasButtons ? howToAnswer(ping, inbox) : "";
  const shown = (text: string): string => safeText(text).toWellFormed();
  if (payload.length <= MAX_TEXT_LENGTH) {
    const whole = { title, text: (shown(payload).trim() || "(no text)") + footer, urgent };
    if (fits(whole)) return whole;
  }
  // The title says so too, since a phone shows only the start of the text.
  const keeping = (count: number): Notice => {
    const kept = payload.slice(0, count).replace(/[\ud800-\udbff]$/, "");
    const mark = `… [cut: ${payload.length - kept.length} more characters. Read it whole: ${
      command(inbox, "show", id)
    }]`;
    return { title: `Cut short: ${title}`, text: shown(kept) + mark + footer, urgent };
  };
  return longest(Math.min(payload.length - 1, MAX_TEXT_LENGTH), keeping, fits);
}

function digestOf(entries: Entry[], { inbox, fits }: NoticeOptions): Notice {
  const pings = entries.map(({ ping }) => ping);
  const urgent = pings.filter(({ priority }) => priority === "urgent").length;
  const asking = entries.filter(awaitsAnswer).length;
  const title = [
    `${pings.length} pings`,
    urgent > 0 && `${urgent} urgent`,
    asking > 0 && `${asking} to answer`,
  ].filter(Boolean).join(", ");
  const weight = (entry: Entry): number =>
    Number(awaitsAnswer(entry)) + Number(entry.ping.priority === "urgent");
  const keeping = (count: number): Notice => {
    const chosen = new Set(entries.toSorted((a, b) => weight(b) - weight(a)).slice(0, count));
    const lines = entries.filter((entry) => chosen.has(entry)).map(({ ping }) =>
      `${senderOf(ping)}: ${safeLine(ping.payload, DIGEST_LINE_LENGTH)}`.toWellFormed()
    );
    const more = count < pings.length ? `… and ${pings.length - count} more. ` : "";
    lines.push(`${more}Read them: ${command(inbox, "inbox", "--all")}`);
    return { title, text: lines.join("\n"), urgent: urgent > 0 };
  };
  return longest(Math.min(pings.length, DIGEST_LINES), keeping, fits);
}

export function noticeOf(entries: Entry[], options: NoticeOptions): Notice {
  return entries.length === 1 ? noticeOfOne(entries[0], options) : digestOf(entries, options);
}

/** For a chat: with a space of no width after the @, these call nobody. */
export function withoutMassMentions(text: string): string {
  return text.replace(/@(?=(?:everyone|here|channel|all)\b)/gi, "@\u200b");
}
