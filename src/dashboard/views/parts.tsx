// The small pieces that several views share.
import type { Child } from "hono/jsx";
import type { JSX } from "hono/jsx/jsx-runtime";
import type { Status as SessionStatus } from "../../agents/activity.ts";
import { localClock, localDay } from "../../support/calendar.ts";
import { formatCount } from "../../support/format.ts";
import { ageOf } from "../assets/age.js";
import type { JournalWatch } from "../data/journal_watch.ts";

export type Html = JSX.Element;
export type Tone = "plain" | "good" | "busy" | "warn" | "bad";

export interface Look {
  label: string;
  tone: Tone;
}

export const STATUS_LOOKS: Record<SessionStatus, Look> = {
  awaiting_input: { label: "Awaiting input", tone: "warn" },
  error: { label: "Error", tone: "bad" },
  working: { label: "Working", tone: "good" },
  starting: { label: "Starting", tone: "good" },
  idle: { label: "Idle", tone: "busy" },
  ended: { label: "Ended", tone: "plain" },
};

/** The start of a text, on one line. */
export function excerpt(text: string, length = 200): string {
  const line = text.slice(0, length * 4).replace(/\s+/g, " ").trim();
  return line.length > length ? `${line.slice(0, length).toWellFormed()}…` : line;
}

/** Text that is folded to its start if it is long. */
export function Prose(
  { text, isOpen = false, foldAfter = 1500 }: {
    text: string | null;
    isOpen?: boolean;
    foldAfter?: number;
  },
): Html {
  if (text === null) return <p class="muted">No text was kept.</p>;
  if (text.length <= foldAfter) return <p class="text">{text}</p>;
  return (
    <div class="long">
      <p class="text start">{text.slice(0, foldAfter / 2).toWellFormed()}…</p>
      <details open={isOpen}>
        <summary>All {formatCount(text.length)} characters</summary>
        <p class="text">{text}</p>
      </details>
    </div>
  );
}

export function Badge({ tone = "plain", children }: { tone?: Tone; children: Child }): Html {
  return <span class={`badge ${tone}`}>{children}</span>;
}

export function Status({ tone, label }: Look): Html {
  return <span class={`status ${tone}`}>{label}</span>;
}

/** Nothing for none. */
export function Count({ count, tone = "plain" }: { count: number; tone?: Tone }): Html | null {
  return count > 0 ? <span class={`count ${tone}`}>{formatCount(count)}</span> : null;
}

export function fullTime(time: number): string {
  return `${localDay(time)} ${localClock(time)}`;
}

/** The time since `ts`, which the page keeps ticking. Anyone may have written `ts`. */
export function Age({ ts }: { ts: string | number }): Html {
  const date = new Date(ts);
  const time = date.getTime();
  if (Number.isNaN(time)) return <span>–</span>;
  return <time datetime={date.toISOString()} title={fullTime(time)} data-age>{ageOf(time)}</time>;
}

/** A command line to run next, with a button that copies it. */
export function Command({ line }: { line: string }): Html {
  return (
    <div class="command">
      <code>{line}</code>
      <button type="button" class="quiet" data-copy={line}>Copy</button>
    </div>
  );
}

/** Addresses of files, by their labels. */
export function SaveAs({ files }: { files: Record<string, string> }): Html {
  return (
    <p class="save">
      <span class="muted">Save as</span>
      {Object.entries(files).map(([label, href]) => (
        <a key={label} class="button" download href={href}>{label}</a>
      ))}
    </p>
  );
}

export function Empty(props: { title: string; command?: string; children?: Child }): Html {
  return (
    <div class="empty">
      <h2>{props.title}</h2>
      {props.children && <p>{props.children}</p>}
      {props.command && <Command line={props.command} />}
    </div>
  );
}

export function Card(props: { id: string; title: Child; aside?: Child; children: Child }): Html {
  return (
    <section id={props.id} class="card">
      <header>
        <h2>{props.title}</h2>
        {props.aside}
      </header>
      {props.children}
    </section>
  );
}

/** Figures under their names. */
export function Stats({ stats }: { stats: Record<string, Child> }): Html {
  return (
    <dl class="stats">
      {Object.entries(stats).map(([name, value]) => (
        <div key={name}>
          <dt>{name}</dt>
          <dd>{value}</dd>
        </div>
      ))}
    </dl>
  );
}

/** `51–100 of 1,204` */
export function rangeLabel(offset: number, count: number, total: number): string {
  const range = `${formatCount(offset + 1)}–${formatCount(offset + count)}`;
  return `${count > 0 ? range : "None"} of ${formatCount(total)}`;
}

/** A label, and an address unless there is nowhere to go. */
type Turn = [string, string | undefined];

export function Pager(
  { label, back, on }: { label?: string; back: Turn[]; on: Turn[] },
): Html | null {
  const turns = [...back, ...on];
  if (turns.every(([, href]) => href === undefined)) return null;
  return (
    <nav class="pager" aria-label="Pages">
      <span class="muted">{label}</span>
      {turns.map(([text, href]) => (
        <a key={text} class="button" href={href} aria-disabled={href ? undefined : "true"}>
          {text}
        </a>
      ))}
    </nav>
  );
}

/** Says so where what follows may be behind the session logs. */
export function JournalNotice(
  { journal: { problem, progress } }: { journal: JournalWatch },
): Html | null {
  if (problem) {
    return <p id="journal-notice" class="notice bad">The journal is not current: {problem}</p>;
  }
  if (!progress) return null;
  return (
    <p id="journal-notice" class="notice">
      {progress.phase === "logs"
        ? "Reading session logs. States and costs are right only once that is done."
        : "Building the search index."}
      <progress value={progress.done} max={progress.total} aria-label="Progress" />
    </p>
  );
}
