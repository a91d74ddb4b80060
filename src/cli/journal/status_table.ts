// The tables of `status`: the live sessions, and the launched runs.
import type { DatabaseSync } from "node:sqlite";
import type { Filter } from "../../activity/reports/filter.ts";
import { limitText } from "../../activity/reports/sessions.ts";
import type { LiveSession } from "../../control/delivery/session_pings.ts";
import { currentRuns, listRuns, type Run } from "../../control/launch/run_history.ts";
import { workTreeOf } from "../../control/status_line.ts";
import { UsageError } from "../../support/errors.ts";
import { tildePath } from "../../support/folders.ts";
import { formatDuration } from "../../support/format.ts";
import { basename } from "../../support/paths.ts";
import { print, printJson, printNote } from "../../support/stdio.ts";
import type { Style } from "../../support/terminal.ts";
import type { Args } from "../command.ts";
import { settingsOf } from "../context.ts";
import { type Column, formatTable } from "../table.ts";
import { AGENT, idColumn, PROJECT, screenWidth, STATUS, TITLE } from "./columns.ts";
import type { Journal } from "./current_journal.ts";
import { filterOf } from "./options.ts";

function statusText(session: LiveSession): string {
  const cause = session.end_reason === "killed" ? "killed" : limitText(session);
  return cause ? `${session.status} (${cause})` : session.status;
}

const BRANCH: Column<LiveSession> = {
  title: "BRANCH",
  text: ({ branch }) => branch ?? "-",
  maxWidth: 24,
};

const LAST_WORDS: Column<LiveSession> = {
  title: "LAST WORDS",
  text: ({ last_words }) => last_words ?? "",
  style: () => "dim",
};

/** Whether a project's name alone may not say where a session works. */
function needsBranches(sessions: readonly LiveSession[]): boolean {
  return sessions.some(({ project, branch, cwd }) =>
    branch && (
      workTreeOf(cwd) ||
      sessions.some((it) => it.project === project && it.branch && it.branch !== branch)
    )
  );
}

const TONE_STYLES: Record<string, Style> = { bad: "red", warn: "yellow", good: "green" };

const PULL_REQUEST: Column<LiveSession> = {
  title: "PULL REQUEST",
  text: ({ pull_request: it }) => it ? `#${it.number} ${it.standing.label}` : "-",
  style: ({ pull_request: it }) => it && TONE_STYLES[it.standing.tone],
};

export function statusTable(db: DatabaseSync, sessions: LiveSession[]): string {
  return formatTable<LiveSession>(sessions, [
    idColumn(db),
    AGENT,
    PROJECT,
    ...needsBranches(sessions) ? [BRANCH] : [],
    { ...STATUS, text: statusText },
    { title: "FOR", text: ({ status_seconds }) => formatDuration(status_seconds), align: "right" },
    { title: "TOOL", text: ({ current_tool }) => current_tool ?? "-" },
    {
      title: "PINGS",
      text: ({ open_pings }) => String(open_pings || "-"),
      align: "right",
      style: ({ open_pings }) => open_pings > 0 ? "yellow" : undefined,
    },
    ...sessions.some((it) => it.pull_request) ? [PULL_REQUEST] : [],
    ...sessions.some((it) => it.last_words) ? [{ ...TITLE, maxWidth: 32 }, LAST_WORDS] : [TITLE],
  ], screenWidth());
}

const RUN_STYLES: Partial<Record<Run["state"], Style>> = {
  running: "green",
  unanswered: "yellow",
  timed_out: "red",
  failed: "red",
};

function age({ started_at }: Run): string {
  return formatDuration(Math.max(0, Math.floor((Date.now() - Date.parse(started_at)) / 1000)));
}

function runsTable(runs: readonly Run[]): string {
  return formatTable<Run>(runs, [
    { title: "RUN FOR", text: ({ inbox }) => inbox },
    { title: "AGENT", text: ({ agent, resumed }) => resumed ? `${agent} (resumed)` : agent },
    { title: "SESSION", text: ({ session }) => session?.slice(0, 13) ?? "-" },
    { title: "FOLDER", text: ({ folder }) => tildePath(folder), maxWidth: 30 },
    { title: "STATE", text: ({ state }) => state, style: ({ state }) => RUN_STYLES[state] },
    { title: "AGE", text: age, align: "right" },
    { title: "PINGS", text: ({ pings }) => String(pings.length), align: "right" },
    {
      title: "LAST WORDS",
      text: ({ error, last_words }) => error ?? last_words ?? "",
      maxWidth: 200,
    },
  ], screenWidth());
}

function matching(runs: Run[], { agent, project, since = 0, until = Infinity }: Filter): Run[] {
  const isIn = (folder: string): boolean =>
    project!.startsWith("/")
      ? `${folder}/`.startsWith(`${project}/`)
      : basename(folder).toLowerCase() === project!.toLowerCase();
  return runs.filter((run) =>
    (!agent || run.agent === agent) && (!project || isIn(run.folder)) &&
    Date.parse(run.started_at) >= since && Date.parse(run.started_at) < until
  );
}

/** What `status` adds below the sessions. */
export function printCurrentRuns({ settings, filter }: Journal): void {
  const runs = matching(currentRuns(settings.stateDir), filter);
  if (runs.length > 0) print(`\n${runsTable(runs)}`);
}

/** `status --runs` */
export async function printRuns(args: Args): Promise<void> {
  if (args.flag("watch")) throw new UsageError("--runs does not go with --watch");
  const { stateDir, launchInboxes = [] } = await settingsOf(args);
  const all = listRuns(stateDir);
  const runs = matching(all, filterOf(args));
  if (args.flag("json")) printJson(runs);
  else if (runs.length > 0) print(runsTable(runs));
  else if (all.length > 0) printNote("No run passes these filters.");
  else if (launchInboxes.length === 0) printNote("No runs: the config has no delivery.launch.");
  else {
    printNote(
      `No runs yet. The collector starts one when a ping for ${launchInboxes.join(" or ")} ` +
        "wants an answer, and no live session fits it.",
    );
  }
}
