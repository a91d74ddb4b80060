import type { DatabaseSync } from "node:sqlite";
import type { Session } from "../../activity/reports/sessions.ts";
import { type Step, stepText } from "../../activity/reports/timeline.ts";
import { localClock, localDay, localMinute } from "../../support/calendar.ts";
import { tildePath } from "../../support/folders.ts";
import { counted, formatCost, formatDuration, formatTokens } from "../../support/format.ts";
import { paint, safeLine, safeText, type Style } from "../../support/terminal.ts";
import { screenWidth } from "./columns.ts";

const LABEL_WIDTH = 8;
const CLOCK_WIDTH = "00:00:00  ".length;
const MIN_TEXT_WIDTH = 30;

const LABEL_STYLES: Partial<Record<Step["kind"], Style>> = {
  prompt: "bold",
  reply: "green",
  tool: "dim",
  error: "red",
  subagent: "cyan",
  ping: "yellow",
};

function joined(...parts: (string | false | null | undefined)[]): string {
  return safeLine(parts.filter(Boolean).join(" · "));
}

export function timelineHeading(session: Session): string {
  const { id, agent, model, cwd, branch, status, title, subagents, errors } = session;
  const started = Date.parse(session.started_at);
  const length = formatDuration((Date.parse(session.last_at) - started) / 1000);
  const hasSpend = session.total_tokens > 0;
  return [
    title && paint("bold", safeLine(title, screenWidth())),
    joined(id, agent, model, status),
    joined(cwd && tildePath(cwd), branch),
    joined(
      `${localMinute(started)} for ${length}`,
      counted(session.prompts, "prompt"),
      counted(session.tool_calls, "tool call"),
      errors > 0 && counted(errors, "error"),
      subagents > 0 && counted(subagents, "subagent"),
      hasSpend && `${formatTokens(session.total_tokens)} tokens`,
      hasSpend && formatCost(session),
      session.usage_incomplete && "usage not all logged yet",
    ),
  ].filter(Boolean).join("\n");
}

/** How a tool call went, where that is worth a look. */
function remarkOf({ outcome, duration_ms }: Step): string {
  const isSlow = (duration_ms ?? 0) >= 2000;
  const remarks = [
    outcome === "error" && "failed",
    outcome === "denied" && outcome,
    isSlow && formatDuration(duration_ms! / 1000),
  ];
  return remarks.some(Boolean) ? `  (${remarks.filter(Boolean).join(", ")})` : "";
}

function linesOf(text: string): string[] {
  return safeText(text).trimEnd().split("\n");
}

function formatStep(step: Step, text: string, isFull: boolean): string {
  const rail = "│ ".repeat(step.depth);
  const label = safeLine(step.tool ?? step.kind).padEnd(LABEL_WIDTH);
  const remark = remarkOf(step);
  const room = screenWidth() - CLOCK_WIDTH - rail.length - LABEL_WIDTH - 1 - remark.length;
  const [first, ...rest] = isFull
    ? linesOf(text)
    : [safeLine(text, Math.max(room, MIN_TEXT_WIDTH))];
  const output = isFull && step.output ? linesOf(step.output) : [];

  const isFailed = step.outcome === "error";
  const opening = paint("dim", `${localClock(Date.parse(step.at))}  ${rail}`) +
    paint(isFailed ? "red" : LABEL_STYLES[step.kind] ?? "yellow", label);
  const margin = " ".repeat(CLOCK_WIDTH) + paint("dim", rail) + " ".repeat(LABEL_WIDTH + 1);
  return [
    `${opening} ${first}${remark && paint(isFailed ? "red" : "dim", remark)}`,
    ...rest.map((line) => margin + line),
    ...output.map((line) => margin + paint("dim", `> ${line}`)),
  ].map((line) => line.trimEnd()).join("\n");
}

/** A line for each step, or with `isFull` all of its text. A gap opens each turn and each day. */
export function* timelineLines(
  db: DatabaseSync,
  session: Session,
  steps: Step[],
  isFull: boolean,
): Generator<string> {
  let day = localDay(Date.parse(session.started_at));
  for (const step of steps) {
    const stepDay = step.depth === 0 ? localDay(Date.parse(step.at)) : day;
    if (stepDay !== day) yield `\n${paint("bold", stepDay)}`;
    else if (step === steps[0] || (step.kind === "prompt" && step.depth === 0)) yield "";
    day = stepDay;
    yield formatStep(step, stepText(db, step, session.cwd), isFull);
  }
}
