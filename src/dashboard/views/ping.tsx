// One ping: as a row that folds, and in full.
import type { Child } from "hono/jsx";
import { askerOf } from "../../control/approvals/answerers.ts";
import { reasonFor } from "../../control/delivery/delivery_status.ts";
import { describeAbout } from "../../pings/inbox/about.ts";
import { COLLECTOR, type PingType } from "../../pings/inbox/ping.ts";
import {
  type Closing,
  closingOf,
  isAnswered,
  isOpen,
  type Receipt,
  type State,
} from "../../pings/inbox/receipt.ts";
import { formatCount } from "../../support/format.ts";
import { fingerprint } from "../../support/hash.ts";
import type { TrackedPing } from "../data/inboxes.ts";
import { pingLink, sessionLink } from "../links.ts";
import { Choices } from "./choices.tsx";
import { Age, Badge, Card, excerpt, fullTime, type Html } from "./parts.tsx";

/** In a list. A ping's own page has all of it. */
const MAX_FOLDED_LENGTH = 4000;

export const TYPE_LABELS: Record<PingType, string> = {
  "INFO": "Info",
  "NEEDS-RESPONSE": "Needs response",
  "ACK-REQUEST": "Needs ack",
};

const STATE_LABELS: Record<State, string> = {
  new: "New",
  shown: "Shown",
  handled: "Handled",
  acked: "Acked",
  responded: "Responded",
};

const CLOSING_LABELS: Record<Closing, string> = {
  replaced: "Replaced",
  withdrawn: "Withdrawn",
  expired: "Expired",
};

interface Props {
  tracked: TrackedPing;
}

/** Why it is closed, if nobody dealt with it. */
function closingIn(receipts: Receipt[]): Closing | undefined {
  return closingOf(receipts.at(-1) ?? { state: "new" });
}

function rowId({ inbox, key }: TrackedPing): string {
  return `ping-${fingerprint(`${inbox}/${key}`)}`;
}

/** Receipts are text files that anyone may have written. */
function textOf(value: unknown): string {
  return typeof value === "string" ? value : "";
}

/** A dot for each stop on its way, filled where it has been. */
function Progress({ tracked: { ping, state, receipts } }: Props): Html {
  const stops = [true, receipts.some(({ state }) => state === "shown")];
  const closing = closingIn(receipts);
  if (ping.type !== "INFO" || isAnswered(state)) stops.push(isAnswered(state));
  return (
    <span class={`progress ${isOpen(ping, state) ? "busy" : "plain"}`}>
      <span class="dots">
        {stops.map((isDone, index) => <i key={index} class={isDone ? "done" : undefined} />)}
      </span>
      {closing ? CLOSING_LABELS[closing] : STATE_LABELS[state]}
    </span>
  );
}

const WAIT_LABELS = {
  limit: "Held at a rate limit",
  wake_cap: "Held at the wake cap",
  calm: "Flapping",
  person: "For a person",
};

function Headline({ tracked }: Props): Html {
  const { ping, state, inbox } = tracked;
  const open = isOpen(ping, state);
  const { status, waits_for } = tracked.delivery ?? {};
  const wait = waits_for ? WAIT_LABELS[waits_for] : status === "waiting" && "No session fits";
  return (
    <>
      <Progress tracked={tracked} />
      <span class="route">
        <span class="muted">{excerpt(ping.from, 60)} →</span> <b>{inbox}</b>
      </span>
      <span class="gist">{excerpt(ping.payload)}</span>
      <span class="badges">
        {wait && <Badge tone="plain">{wait}</Badge>}
        {ping.priority === "urgent" && <Badge tone={open ? "bad" : "plain"}>Urgent</Badge>}
        {ping.type !== "INFO" && open && <Badge tone="warn">{TYPE_LABELS[ping.type]}</Badge>}
      </span>
      <span class="age">
        <Age ts={ping.ts} />
      </span>
      {tracked.delivery?.rung && <span class="holder">{excerpt(tracked.delivery.text)}</span>}
    </>
  );
}

function Stop(props: { label: string; ts?: string; children?: Child }): Html {
  const time = Date.parse(props.ts ?? "");
  return (
    <li class={props.ts === undefined ? undefined : "done"}>
      <b>{props.label}</b>
      {!Number.isNaN(time) && <time datetime={props.ts}>{fullTime(time)}</time>}
      <span>{props.children}</span>
    </li>
  );
}

function ReceiptStop({ receipt, host }: { receipt: Receipt; host?: string }): Html {
  const [agent, session, via] = [receipt.agent, receipt.session, receipt.via].map(textOf);
  const reason = reasonFor(textOf(receipt.rung));
  const who = `${agent || "session"} ${session.slice(0, 8)}`;
  return (
    <Stop label={STATE_LABELS[receipt.state]} ts={textOf(receipt.ts)}>
      {!session ? agent : host ? `${who} on ${host}` : <a href={sessionLink(session)}>{who}</a>}
      {" "}
      {via && `via ${via}`}
      {reason && `: ${reason}`}
    </Stop>
  );
}

function Holder({ delivery }: Pick<TrackedPing, "delivery">): Html {
  const text = excerpt(delivery?.text ?? "", 400);
  return delivery?.session
    ? <a href={sessionLink(delivery.session)}>{text}</a>
    : <span>{text}</span>;
}

/** From arrival to shown to answered, with the stops that are still to come. */
function Way({ tracked: { ping, state, receipts, delivery, host } }: Props): Html {
  const hasMovedOn = state === "shown" && delivery && delivery.session !== receipts[0]?.session;
  return (
    <ol class="way">
      <Stop label="Arrived" ts={ping.ts}>{ping.source ?? `from ${ping.from}`}</Stop>
      {receipts.map((receipt) => <ReceiptStop key={receipt.state} receipt={receipt} host={host} />)}
      {state === "new" && !askerOf(ping) && (
        <Stop label="Not shown yet">
          {host ? `its inbox is on the host ${host}` : <Holder delivery={delivery} />}
        </Stop>
      )}
      {hasMovedOn && (
        <Stop label="Moved on" ts="">
          <Holder delivery={delivery} />
        </Stop>
      )}
      {ping.type !== "INFO" && !isAnswered(state) && <Stop label="Not answered yet" />}
    </ol>
  );
}

function AnswerForm({ tracked }: Props): Html {
  const { ping, state, inbox, key } = tracked;
  const isGuards = askerOf(ping) !== undefined;
  // Closing a guard's question would deny the call, which only Deny should seem to do.
  const mayClose = !isAnswered(state) && !isGuards;
  const placeholder = isGuards
    ? "Or deny it in your own words, which the agent is told."
    : ping.from === COLLECTOR
    ? `Respond as ${inbox}. The answer is kept with the ping.`
    : `Respond to ${excerpt(ping.from, 60)} as ${inbox}…`;
  const button = (answer: State, label: string, isMain = false): Html => (
    <button type="submit" name="state" value={answer} class={isMain ? "primary" : undefined}>
      {label}
    </button>
  );
  return (
    <form id={`${rowId(tracked)}-answer`} method="post" action="answer" class="answer" data-hold>
      <input type="hidden" name="inbox" value={inbox} />
      <input type="hidden" name="key" value={key} />
      <textarea name="answer" rows={2} aria-label="Response" placeholder={placeholder} />
      <div class="buttons">
        {mayClose && button("handled", "Mark handled")}
        {mayClose && ping.type !== "INFO" && button("acked", "Ack")}
        {button("responded", "Respond", true)}
      </div>
    </form>
  );
}

function PingDetail({ tracked, maxLength = Infinity }: Props & { maxLength?: number }): Html {
  const { ping, state, receipts, inbox, key } = tracked;
  const answer = textOf(receipts.find((receipt) => receipt.state === "responded")?.answer);
  const longest = Math.max(ping.payload.length, answer.length);
  const link = pingLink(inbox, key);
  const clip = (text: string): string =>
    text.length > maxLength ? `${text.slice(0, maxLength).toWellFormed()}…` : text;
  return (
    <div class="detail">
      <p class="text payload">{clip(ping.payload)}</p>
      {answer && <blockquote class="text" aria-label="Response">{clip(answer)}</blockquote>}
      {longest > maxLength && <a href={link}>Show all {formatCount(longest)} characters</a>}
      {!isAnswered(state) && longest <= maxLength && <Choices tracked={tracked} />}
      <p class="meta">
        <a class="mono" href={link}>{ping.id}</a>
        <span class="mono">{ping.type}</span>
        {ping.about && <span>About {describeAbout(ping.about)}</span>}
        {ping.subject && (
          <span>
            Subject <code>{ping.subject}</code>
          </span>
        )}
        {ping.expires && (
          <span>
            Expires <time datetime={ping.expires}>{fullTime(Date.parse(ping.expires))}</time>
          </span>
        )}
        {ping.sentinel && (
          <span>
            More in <code>{ping.sentinel}</code>
          </span>
        )}
      </p>
      <Way tracked={tracked} />
      {state !== "responded" && !closingIn(receipts) && !(askerOf(ping) && isAnswered(state)) && (
        <AnswerForm tracked={tracked} />
      )}
    </div>
  );
}

/** The list stays, even when empty, so that a row in use can outlive its place in it. */
export function PingRows({ pings }: { pings: TrackedPing[] }): Html {
  return (
    <ul id="ping-rows" class="rows pings">
      {pings.map((tracked) => (
        <li key={tracked.key} id={rowId(tracked)} data-hold>
          <details>
            <summary data-row>
              <Headline tracked={tracked} />
            </summary>
            <PingDetail tracked={tracked} maxLength={MAX_FOLDED_LENGTH} />
          </details>
        </li>
      ))}
    </ul>
  );
}

export function OnePing({ tracked }: Props): Html {
  const { ping, inbox } = tracked;
  const aside = (
    <span class="badges">
      {ping.priority === "urgent" && <Badge tone="bad">Urgent</Badge>}
      <Progress tracked={tracked} />
    </span>
  );
  return (
    <Card id="ping" title={`${excerpt(ping.from, 60)} → ${inbox}`} aside={aside}>
      <PingDetail tracked={tracked} />
    </Card>
  );
}
