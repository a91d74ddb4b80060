// The columns that several journal tables share.
import type { DatabaseSync } from "node:sqlite";
import { type Session, shortId } from "../../activity/reports/sessions.ts";
import type { Spend } from "../../activity/reports/spend.ts";
import type { Status } from "../../agents/activity.ts";
import { formatCost } from "../../support/format.ts";
import type { Style } from "../../support/terminal.ts";
import type { Column } from "../table.ts";

const PIPED_WIDTH = 160;

/** How long a line may be. */
export function screenWidth(): number {
  return Deno.stdout.isTerminal() && Deno.consoleSize().columns || PIPED_WIDTH;
}

const STATUS_STYLES: Record<Status, Style | undefined> = {
  awaiting_input: "yellow",
  error: "red",
  working: "green",
  starting: "green",
  idle: undefined,
  ended: "dim",
};

export function idColumn(db: DatabaseSync): Column<{ id: string }> {
  return { title: "SESSION", text: ({ id }) => shortId(db, id), style: () => "cyan" };
}

export const AGENT: Column<Session> = { title: "AGENT", text: ({ agent }) => agent };

export const PROJECT: Column<Session> = {
  title: "PROJECT",
  text: ({ project }) => project ?? "-",
  maxWidth: 20,
};

export const STATUS: Column<Session> = {
  title: "STATUS",
  text: ({ status }) => status,
  style: ({ status }) => STATUS_STYLES[status],
};

export const COST: Column<Spend> = {
  title: "COST",
  text: formatCost,
  align: "right",
  style: ({ unpriced_tokens }) => unpriced_tokens > 0 ? "yellow" : undefined,
};

export const TITLE: Column<Session> = { title: "TITLE", text: ({ title }) => title ?? "" };
