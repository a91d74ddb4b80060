// A session's timeline, with each subagent's steps nested where it began.

import type { Child } from "hono/jsx";
import type { Session } from "../../activity/reports/sessions.ts";
import type { Step, Timeline } from "../../activity/reports/timeline.ts";
import { localClock, localDay } from "../../support/calendar.ts";
import { formatDuration } from "../../support/format.ts";
import { fingerprint } from "../../support/hash.ts";
import type { TurnChanges } from "../data/turn_changes.ts";
import { pingLink, sessionLink } from "../links.ts";
import {
  Age,
  Badge,
  Card,
  Empty,
  excerpt,
  fullTime,
  type Html,
  type Look,
  Pager,
  Prose,
  rangeLabel,
  Status,
  STATUS_LOOKS,
} from "./parts.tsx";
import { TurnRow } from "./turn_changes.tsx";

/** A subagent's steps. It has no `head` where it began on an earlier page. */
interface Branch {
  /** The same on each page that it spans. */
  id: string;
  head?: Step;
  items: (Step | Branch)[];
}

/** Turns a page of steps, each with its depth, into a tree. */
export function nestSteps(steps: readonly Step[]): (Step | Branch)[] {
  const path: Branch[] = [{ id: "", items: [] }];
  const descend = ({ session_id }: Step, head?: Step): void => {
    const branch = { id: `${path.length} ${session_id}`, head, items: [] };
    path.at(-1)!.items.push(branch);
    path.push(branch);
  };
  for (const step of steps) {
    path.splice(step.depth + 1);
    while (path.length <= step.depth) descend(step);
    if (step.kind === "subagent") descend(step, step);
    else path.at(-1)!.items.push(step);
  }
  return path[0].items;
}

const LOOKS: Record<string, Look> = {
  deny: { label: "A guard denied", tone: "bad" },
  ask: { label: "A guard asked", tone: "warn" },
  allow: { label: "A guard allowed", tone: "good" },
};

/** What the guards said of a tool call. */
function GuardDecision({ step }: { step: Step }): Html {
  const { action, tool, input, reason } = step.details as Record<string, string | null>;
  const { label, tone } = LOOKS[action!];
  return (
    <div class={`bubble verdict ${tone}`}>
      <b>{label}</b>
      <p class="text">
        <code>{input ?? tool}</code>
      </p>
      {reason && <p class="text muted">{reason}</p>}
    </div>
  );
}

export const STEPS_PER_PAGE = 250;

interface Props {
  session: Session;
  timeline: Timeline;
  /** What its turns changed, the oldest first. */
  turns?: TurnChanges[];
  /** Whose pings the session was shown. */
  inbox: string;
  /** The event that a link points to. */
  target?: number;
}

type StepProps = Pick<Props, "session" | "inbox" | "target"> & { step: Step };

function Clock({ at }: { at: string }): Html {
  const time = Date.parse(at);
  return <time datetime={at} title={fullTime(time)}>{localClock(time)}</time>;
}

function speakerOf({ step: { kind, depth, ping }, session, inbox }: StepProps): Child {
  if (ping) {
    const link = <a href={pingLink(inbox, ping.id)}>{ping.id}</a>;
    return ping.state === "shown"
      ? <>Shown {link} from {ping.from}{ping.why && `: ${ping.why}`}</>
      : <>{link} {ping.state}</>;
  }
  if (kind === "prompt") return depth > 0 ? "Task" : "Prompt";
  if (kind !== "reply") return kind[0].toUpperCase() + kind.slice(1);
  return depth > 0 ? "Subagent" : session.agent;
}

function Message(props: StepProps): Html {
  const { step, target } = props;
  return (
    <div class="message" tabindex={-1} data-row>
      <Clock at={step.at} />
      {step.kind === "guard" ? <GuardDecision step={step} /> : (
        <div class="bubble">
          <b>{speakerOf(props)}</b>
          {(step.text !== null || !step.ping) && (
            <Prose text={step.text} isOpen={step.id === target} />
          )}
        </div>
      )}
    </div>
  );
}

function ToolCall({ step, target, session: { cwd } }: StepProps): Html {
  const { tool, tool_name, text, output, outcome, duration_ms, files = [] } = step;
  const name = tool === "mcp" || tool === "other" ? tool_name ?? tool : tool;
  const gist = text ?? files[0] ?? "";
  const isInProject = cwd !== null && gist.startsWith(`${cwd}/`);
  return (
    <details open={step.id === target}>
      <summary data-row>
        <Clock at={step.at} />
        <span class="call">
          <b>{name}</b>
          <code class="gist">{excerpt(isInProject ? gist.slice(cwd.length + 1) : gist)}</code>
          {outcome === "error" && <Badge tone="bad">Failed</Badge>}
          {outcome === "denied" && <Badge tone="warn">Denied</Badge>}
          {(duration_ms ?? 0) >= 1000 && (
            <span class="muted">{formatDuration(duration_ms! / 1000)}</span>
          )}
        </span>
      </summary>
      <div class="io">
        <p class="meta">
          Input to {tool_name ?? name}
          {files.filter((file) => file !== text).map((file) => <code key={file}>{file}</code>)}
        </p>
        {text && <pre>{text}</pre>}
        <p class="muted">
          {output ? "Output" : outcome ? "No output was kept." : "No result is known."}
        </p>
        {output && <pre>{output}</pre>}
      </div>
    </details>
  );
}

function stepId({ id, session_id, at, text, ping }: Step): string {
  return `step-${id ?? fingerprint(`${session_id} ${at} ${ping?.id ?? text} ${ping?.state}`)}`;
}

function Subagent({ branch: { id, head, items }, ...rest }: ListProps<{ branch: Branch }>): Html {
  return (
    <li id={`subagent-${fingerprint(id)}`} class="subagent">
      <details open>
        <summary data-row>
          {head ? <Clock at={head.at} /> : <span />}
          <span class="call">
            <b>subagent</b>
            <span class="gist">{head ? excerpt(head.text ?? "") : "continued"}</span>
          </span>
        </summary>
        <Steps items={items} {...rest} />
      </details>
    </li>
  );
}

type ListProps<Own> = Omit<StepProps, "step"> & Own;

function Steps(
  { items, turns = [], ...rest }: ListProps<{ items: (Step | Branch)[] } & Pick<Props, "turns">>,
): Html {
  const waiting = [...turns];
  const endedBefore = (time: number): Html[] =>
    waiting.splice(0, waiting.findLastIndex(({ endedAt }) => endedAt <= time) + 1)
      .map((turn) => <TurnRow key={turn.id} turn={turn} />);
  let day: string | undefined;
  const rows = items.map((item) => {
    if ("items" in item) return <Subagent key={item.id} branch={item} {...rest} />;
    const lastDay = day;
    day = localDay(Date.parse(item.at));
    const hasFailed = item.kind === "error" || item.outcome === "error";
    return (
      <>
        {endedBefore(Date.parse(item.at) - 1)}
        {lastDay !== undefined && day !== lastDay && <li class="day">{day}</li>}
        <li id={stepId(item)} class={hasFailed ? `${item.kind} failed` : item.kind} data-hold>
          {item.kind === "tool"
            ? <ToolCall step={item} {...rest} />
            : <Message step={item} {...rest} />}
        </li>
      </>
    );
  });
  return <ol class="steps">{rows}{endedBefore(Infinity)}</ol>;
}

function TimelinePager(
  { session, timeline: { offset, steps, total } }: Omit<Props, "inbox">,
): Html {
  const end = offset + steps.length;
  const holding = (index: number): string =>
    sessionLink(session.id, { page: Math.floor(index / STEPS_PER_PAGE) + 1 });
  const [hasEarlier, hasLater] = [offset > 0, end < total];
  return (
    <Pager
      label={rangeLabel(offset, steps.length, total)}
      back={[
        ["First", hasEarlier ? sessionLink(session.id) : undefined],
        ["Earlier", hasEarlier ? holding(Math.min(offset, total) - 1) : undefined],
      ]}
      on={[
        ["Later", hasLater ? holding(end) : undefined],
        ["Latest", hasLater ? `${sessionLink(session.id, { page: "latest" })}#end` : undefined],
      ]}
    />
  );
}

export function TimelineCard({ timeline, ...rest }: Props): Html {
  const { session } = rest;
  const { steps, offset, total } = timeline;
  const pager = <TimelinePager session={session} timeline={timeline} />;
  return (
    <Card id="timeline" title="Timeline" aside={pager}>
      <Steps items={nestSteps(steps)} {...rest} />
      {total === 0 && (
        <Empty title="No steps yet">Prompts, replies and tool calls show as they happen.</Empty>
      )}
      {offset + steps.length >= total && (
        <footer id="end" class="meta" data-tail>
          <Status {...STATUS_LOOKS[session.status]} />
          {session.current_tool && <code>{session.current_tool}</code>}
          <span>
            <Age ts={session.status_since} /> {session.status === "ended" ? "ago" : "so far"}
          </span>
        </footer>
      )}
      {pager}
    </Card>
  );
}
