import type { DatabaseSync } from "node:sqlite";
import { localClock, localMinute } from "../../../support/calendar.ts";
import {
  counted,
  formatCost,
  formatCount,
  formatDuration,
  formatTokens,
} from "../../../support/format.ts";
import { safeLine } from "../../../support/terminal.ts";
import { maskerOf } from "../../journal/store/repeats.ts";
import type { Session } from "../sessions.ts";
import { type Step, stepText, type Timeline } from "../timeline.ts";
import { type Block, type Document, dotted, type Entry, words } from "./document.ts";

const MAX_BRIEF_LENGTH = 200;
const SPEAKERS: Partial<Record<Step["kind"], string>> = {
  prompt: "Prompt",
  reply: "Reply",
  error: "Error",
};

function figuresOf(session: Session): Block {
  const length = (Date.parse(session.last_at) - Date.parse(session.started_at)) / 1000;
  const figures = {
    "Length": formatDuration(length),
    "Prompts": formatCount(session.prompts),
    "Tool calls": formatCount(session.tool_calls),
    "Errors": formatCount(session.errors),
    "Tokens": formatTokens(session.total_tokens),
    "Cost": formatCost(session),
  };
  return { kind: "figures", rows: [Object.keys(figures), Object.values(figures)] };
}

function entryOf(step: Step, text: string, isFull: boolean): Entry {
  return {
    label: "│ ".repeat(step.depth) + (step.tool ?? step.kind),
    text: isFull ? text : safeLine(text, MAX_BRIEF_LENGTH),
    output: isFull && step.output || undefined,
    isFailed: step.outcome === "error",
  };
}

function foldOf(entries: Entry[]): Block[] {
  if (entries.length === 0) return [];
  const failed = entries.filter(({ isFailed }) => isFailed).length;
  const summary = counted(entries.length, "step") + (failed > 0 ? `, ${failed} failed` : "");
  return [{ kind: "fold", summary, entries }];
}

/** The talk in full, with the steps between two messages folded. `isFull` adds tools' output. */
export function sessionDocument(
  db: DatabaseSync,
  session: Session,
  { steps, total }: Timeline,
  isFull: boolean,
): Document {
  const { id, title, agent, model, project, branch, cwd, started_at } = session;
  const start = words(localMinute(Date.parse(started_at)));
  const blocks: Block[] = [
    { kind: "note", line: dotted(project, branch, agent, model, start, id) },
    figuresOf(session),
  ];
  if (steps.length < total) {
    blocks.push({
      kind: "note",
      line: [words(`The last ${steps.length} of ${counted(total, "step")}.`)],
    });
  }
  const between: Entry[] = [];
  const mask = maskerOf(db, session);
  for (const step of steps) {
    const plain = stepText(db, step, cwd);
    // A ping comes from its inbox, where nothing is masked.
    const text = step.kind === "ping" ? mask(plain) : plain;
    const speaker = step.depth === 0 && text && SPEAKERS[step.kind];
    if (!speaker) {
      between.push(entryOf(step, text, isFull));
      continue;
    }
    const heading = `${speaker}, ${localClock(Date.parse(step.at)).slice(0, 5)}`;
    const isPrompt = step.kind === "prompt";
    blocks.push(...foldOf(between.splice(0)), { kind: "message", heading, text, isPrompt });
  }
  return { title: [title ?? words("Untitled session")], blocks: [...blocks, ...foldOf(between)] };
}
