// The person's part of a period: what `activity.shell` and `activity.git` have stored.
import type { DatabaseSync } from "node:sqlite";
import { isoTime } from "../../support/calendar.ts";
import { counted } from "../../support/format.ts";
import { rowsOf } from "../../support/store/database.ts";
import { type Filter, rowMatches } from "./filter.ts";

const MAX_PROGRAMS = 5;

interface OwnCommit {
  id: string;
  at: string;
  project: string | null;
  /** Null with `capture: "metadata"`. */
  subject: string | null;
}

export interface OwnWork {
  commands: number;
  /** The most used first. */
  programs: { name: string; commands: number }[];
  /** Oldest first, without those that an agent made. */
  commits: OwnCommit[];
}

interface Row {
  at: number;
  kind: string;
  id: string;
  text: string | null;
  project: string | null;
}

/** An agent's commit may be known only by the start of its id. */
const BY_AGENT = `EXISTS (SELECT 1 FROM commits
  WHERE commits.id BETWEEN substr(call_id, 1, 4) AND call_id AND instr(call_id, commits.id) = 1)`;

function programOf(command: string | null): string[] {
  const name = /^(?:(?:\w+=\S*|sudo|time) +)*(?:\S*\/)?([\w.+-]+)(?:\s|$)/.exec(command ?? "")?.[1];
  return name && !/^(?:cd|ls|ll|clear|exit)$/.test(name) ? [name] : [];
}

/** Undefined where there is none. */
export function ownWork(db: DatabaseSync, filter: Filter): OwnWork | undefined {
  const { sql, values } = rowMatches(filter);
  const rows = rowsOf<Row>(
    db,
    `SELECT at, kind, call_id AS id, text, project FROM sessions AS own CROSS JOIN events
     WHERE came_by = 'person' AND session_id = own.id AND ${sql}
       AND (kind = 'tool' OR NOT ${BY_AGENT})
     ORDER BY at, events.id`,
    values,
  );
  if (rows.length === 0) return undefined;
  const { tool: commands = [], note: commits = [] } = Object.groupBy(rows, ({ kind }) => kind);
  const programs = Map.groupBy(commands.flatMap(({ text }) => programOf(text)), (name) => name);
  return {
    commands: commands.length,
    programs: Array.from(programs, ([name, { length }]) => ({ name, commands: length }))
      .sort((a, b) => b.commands - a.commands).slice(0, MAX_PROGRAMS),
    commits: commits.map(({ id, at, project, text }) => ({
      id,
      at: isoTime(at),
      project,
      subject: text && text.split("\n")[0].replace(/^\S+ ?/, ""),
    })),
  };
}

export function describeOwnWork({ commands, commits }: OwnWork): string {
  return [
    commits.length > 0 && counted(commits.length, "commit"),
    commands > 0 && counted(commands, "command"),
  ].filter(Boolean).join(" · ");
}

export function describePrograms({ programs }: OwnWork): string {
  return programs.map(({ name, commands }) => `${name} (${commands})`).join(", ");
}
