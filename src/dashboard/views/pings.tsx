// The Pings view: the inboxes at the side, and the pings of one or all of them.
import type { Child } from "hono/jsx";
import { formatCount } from "../../support/format.ts";
import { joinWords } from "../../support/shell_words.ts";
import { sum } from "../chart.ts";
import type { InboxSummary, TrackedPing } from "../data/inboxes.ts";
import type { Overview } from "../data/machine.ts";
import { linkTo } from "../links.ts";
import { Card, Count, Empty, type Html, Pager, type Tone } from "./parts.tsx";
import { PingRows } from "./ping.tsx";

export function sendCommand(recipient: string): string {
  return joinWords(["agent-watcher", "send", recipient, "hello"]);
}

function Place(props: { href: string; isCurrent: boolean; children: Child }): Html {
  return (
    <a href={props.href} aria-current={props.isCurrent ? "page" : undefined}>{props.children}</a>
  );
}

interface FrameProps {
  overview: Overview;
  current: { inbox?: string } | "failures";
  /** Carried from one inbox to the next. */
  show?: string;
  children: Child;
}

export function PingsFrame({ overview, current, show, children }: FrameProps): Html {
  const toneOf = (pressing: number): Tone => pressing > 0 ? "warn" : "plain";
  const place = (inbox: string | undefined, open: number, pressing: number): Html => (
    <Place
      href={linkTo("pings", { inbox, show })}
      isCurrent={current !== "failures" && current.inbox === inbox}
    >
      <span>{inbox ?? "All inboxes"}</span>
      <Count count={open} tone={toneOf(pressing)} />
    </Place>
  );
  return (
    <div class="with-side">
      <nav class="side" aria-label="Inboxes">
        {place(undefined, sum(overview.inboxes.map(({ open }) => open)), overview.pressingPings)}
        <Place href="failures" isCurrent={current === "failures"}>
          <span>Failures</span>
          <Count count={overview.failures} tone="bad" />
        </Place>
        {overview.inboxes.length > 0 && <h2>Inboxes</h2>}
        {overview.inboxes.map(({ name, open, pressing }) => place(name, open, pressing))}
      </nav>
      <div class="stack">{children}</div>
    </div>
  );
}

interface ListProps {
  pings: TrackedPing[];
  inbox?: string;
  only: "open" | "all";
  /** Of the inboxes that are listed. */
  summaries: InboxSummary[];
  /** This host's own inbox. */
  agent: string;
  newer?: string;
  older?: string;
}

export function PingList({ pings, inbox, only, summaries, agent, newer, older }: ListProps): Html {
  const total = sum(summaries.map(({ total }) => total));
  const tabs = (
    <nav class="tabs" aria-label="Which pings">
      <Place href={linkTo("pings", { inbox })} isCurrent={only === "all"}>
        All <span class="muted">{formatCount(total)}</span>
      </Place>
      <Place href={linkTo("pings", { inbox, show: "open" })} isCurrent={only === "open"}>
        Open <span class="muted">{formatCount(sum(summaries.map(({ open }) => open)))}</span>
      </Place>
    </nav>
  );
  const nothing = total === 0 ? "No pings yet" : newer ? "No older pings" : "No open pings";
  return (
    <>
      {summaries.flatMap(({ problems }) => problems).map((problem) => (
        <p key={problem} class="notice warn">{problem}</p>
      ))}
      <Card id="pings" title={inbox ?? "All inboxes"} aside={tabs}>
        <PingRows pings={pings} />
        {pings.length === 0 && (
          <Empty title={nothing} command={sendCommand(inbox ?? agent)}>
            Webhooks, dropped files and messages between agents show here as they land.
          </Empty>
        )}
        <Pager back={[["Newest", newer]]} on={[["Older", older]]} />
      </Card>
    </>
  );
}
