// Every agent has its own shape for a to-do list. All are put as text, an item a line: `[x] Do it`.

import { type Fields, fieldsOf, listOf, stringOf } from "../support/json_values.ts";

/** A plan in prose, a whole to-do list, or one item that is added to a list or changed. */
export type PlanKind = "plan" | "list" | "item";

export const ITEM_MARKS = {
  pending: " ",
  in_progress: ">",
  completed: "x",
  cancelled: "-",
} as const;
export type ItemStatus = keyof typeof ITEM_MARKS;

/** A line of a list that comes as text: `1. [in_progress] Do it`, or `- [x] Do it`. */
const LISTED = /^[ \t]*(?:(?:[-*]|\d+\.)[ \t]+)?\[([\w ]{1,12})\][ \t]+(.+)/gm;

function itemLine(status: unknown, text: string): string {
  const name = String(status).toLowerCase().replace(/^(?:x|done)$/, "completed")
    .replace("deleted", "cancelled").replace("in-progress", "in_progress");
  const mark = Object.hasOwn(ITEM_MARKS, name) ? ITEM_MARKS[name as ItemStatus] : " ";
  return `[${mark}] ${text.replace(/\s+/g, " ").trim()}`;
}

function listText(list: unknown): string {
  const lines = typeof list === "string"
    ? Array.from(list.matchAll(LISTED), ([, status, text]) => itemLine(status, text))
    : listOf(list).flatMap(({ status, content, step, description, title }) => {
      const text = stringOf(content ?? step ?? description ?? title);
      return text ? itemLine(status, text) : [];
    });
  return lines.join("\n");
}

/** A change names its item by number, `[x] #2`, and has a mark only if it sets the status. */
function itemText({ taskId, status, subject }: Fields): string {
  const text = [taskId !== undefined && `#${taskId}`, stringOf(subject)].filter(Boolean).join(" ");
  return text && (taskId === undefined || status) ? itemLine(status, text) : text;
}

/** The plan or list in the input of a planning tool, whose name is in lower case, without separators. */
export function planOf(name: string, input: unknown): { kind: PlanKind; text: string } | undefined {
  const fields = fieldsOf(input);
  const prose = stringOf(fields.plan ?? (name === "exitplanmode" ? fields.summary : undefined));
  if (prose && name !== "updateplan") return { kind: "plan", text: prose };
  const isItem = name === "taskcreate" || name === "taskupdate";
  const text = isItem ? itemText(fields) : listText(fields.todos ?? fields.plan);
  return text ? { kind: isItem ? "item" : "list", text } : undefined;
}

/** The plan inside a reply, as Codex writes one in plan mode. */
export function proposedPlan(reply: string): string | undefined {
  if (!reply.includes("<proposed_plan>")) return undefined;
  return /^<proposed_plan>\s([^]*?)(?:^<\/proposed_plan>|$(?![^]))/m.exec(reply)?.[1].trim();
}
