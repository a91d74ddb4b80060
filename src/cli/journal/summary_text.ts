import type { DatabaseSync } from "node:sqlite";
import {
  describeOwnWork,
  describePrograms,
  type OwnWork,
} from "../../activity/reports/own_work.ts";
import { shortId } from "../../activity/reports/sessions.ts";
import {
  changedFiles,
  describeWork,
  figuresOf,
  type Period,
  type ProjectWork,
  type Summary,
} from "../../activity/reports/summary.ts";
import { counted, formatPeriod, formatTokens } from "../../support/format.ts";
import { paint, safeLine } from "../../support/terminal.ts";
import { type Column, formatTable } from "../table.ts";
import { screenWidth } from "./columns.ts";

const MAX_SESSIONS = 8;
const MAX_COMMITS = 12;
const MAX_FILES = 5;
const MAX_TITLE_LENGTH = 90;

function changesLine(project: ProjectWork): string[] {
  const files = changedFiles(project);
  if (files.length === 0) return [];
  const more = files.length > MAX_FILES ? ` and ${files.length - MAX_FILES} more` : "";
  return [paint("dim", `  Changed ${safeLine(files.slice(0, MAX_FILES).join(", "), 400)}${more}`)];
}

function projectText(db: DatabaseSync, project: ProjectWork): string {
  const { sessions } = project;
  const longest = sessions.toSorted((a, b) => b.active_seconds - a.active_seconds)
    .slice(0, MAX_SESSIONS);
  const items = sessions.filter((session) => longest.includes(session)).map((session) => {
    const facts = [session.agent, session.branch, shortId(db, session.id)].filter(Boolean);
    const aside = safeLine(`(${facts.join(", ")})`);
    const room = Math.max(30, Math.min(MAX_TITLE_LENGTH, screenWidth() - aside.length - 5));
    return `  - ${safeLine(session.title ?? "Untitled", room)} ${paint("dim", aside)}`;
  });
  const hidden = sessions.length - items.length;
  return [
    `${paint("bold", safeLine(project.project))}  ${describeWork(sessions.length, project)}`,
    ...items,
    ...hidden > 0 ? [`  - and ${counted(hidden, "shorter session")}`] : [],
    ...changesLine(project),
  ].join("\n");
}

function ownText(you: OwnWork): string {
  const hidden = you.commits.length - MAX_COMMITS;
  const items = you.commits.slice(-MAX_COMMITS).map(({ id, project, subject }) => {
    const aside = paint("dim", safeLine(`(${project}, ${id.slice(0, 7)})`));
    return `  - ${safeLine(subject || "Untitled", MAX_TITLE_LENGTH)} ${aside}`;
  });
  return [
    `${paint("bold", "You")}  ${describeOwnWork(you)}`,
    ...items,
    ...hidden > 0 ? [`  - and ${counted(hidden, "earlier commit")}`] : [],
    ...you.programs.length > 0
      ? [paint("dim", `  Ran ${safeLine(describePrograms(you), 400)}`)]
      : [],
  ].join("\n");
}

function comparison(now: Period, before: Period): string {
  const columns = ["", "NOW", "BEFORE", "CHANGE"].map((title, at): Column<string[]> => ({
    title,
    text: (row) => row[at],
    align: at > 0 ? "right" : undefined,
  }));
  return formatTable(figuresOf(now, before), columns);
}

/** Plain enough to paste into a chat. */
export function summaryText(db: DatabaseSync, summary: Summary): string {
  const { totals, previous, projects, you } = summary;
  const heading = paint("bold", formatPeriod(summary));
  const opening = previous
    ? `${heading}\nagainst ${formatPeriod(previous)}\n\n${comparison(summary, previous)}`
    : `${heading}\n` + describeWork(
      totals.sessions,
      totals,
      counted(totals.prompts, "prompt"),
      `${counted(totals.files_changed, "file")} changed`,
      `${formatTokens(totals.total_tokens)} tokens`,
    );
  const parts = projects.map((project) => projectText(db, project));
  return [opening, ...parts, ...you ? [ownText(you)] : []].join("\n\n");
}
