import type { Plan } from "../../activity/checkpoints/rewind/plan.ts";
import { localMinute } from "../../support/calendar.ts";
import { tildePath } from "../../support/folders.ts";
import { counted } from "../../support/format.ts";
import { paint, safeLine, safeText, type Style } from "../../support/terminal.ts";

/** What stays is named up to this many. What would change is always named in full. */
const MAX_NAMED = 20;

const UNSURE = "it may be someone else's change";
const BY_GIT = "git brought it in, so it is not the session's writing";

/** A file's name on one line, with its spaces as they are. */
export function shownPath(path: string): string {
  return safeText(/[\n\r\t]/.test(path) ? JSON.stringify(path) : path);
}

export function planRow(style: Style, label: string, path: string, remark?: string): string {
  const tail = remark ? paint("dim", `  ${safeLine(remark)}`) : "";
  return `  ${paint(style, label.padEnd(8))}  ${shownPath(path)}${tail}`;
}

function some(rows: string[]): string[] {
  const more = rows.length - MAX_NAMED;
  return more > 0
    ? [...rows.slice(0, MAX_NAMED), paint("dim", `            and ${more} more`)]
    : rows;
}

export function describePlan(plan: Plan): string {
  const { agent, session, root, at, prompt, rewound_to } = plan.checkpoint;
  const turns = counted(plan.turns, "turn");
  const what = !rewound_to ? turns : plan.turns > 0 ? `a rewind and ${turns}` : "a rewind";
  const since = `from ${localMinute(at)} on${prompt ? `: ${safeLine(prompt, 70)}` : ""}`;
  const byGit = new Set(plan.byGit);
  const named = new Set(plan.conflicts.map(({ path }) => path));
  return [
    safeLine(`To take back ${what} of ${agent} ${session.slice(0, 8)} in ${tildePath(root)},`),
    since,
    ...plan.steps.map(({ path, after, isMerged }) =>
      after === null
        ? planRow("red", "delete", path)
        : planRow("green", "restore", path, isMerged ? "others' changes to it stay" : undefined)
    ),
    ...plan.conflicts.map(({ path, reason }) =>
      planRow("yellow", "conflict", path, `stays: ${reason}`)
    ),
    ...some(
      plan.unsure.map((path) =>
        planRow(
          "yellow",
          "unsure",
          path,
          `stays: ${byGit.has(path) ? BY_GIT : UNSURE}; see --unsure`,
        )
      ),
    ),
    ...some(
      plan.others.map((path) =>
        planRow("dim", "keep", path, "changed meanwhile, but not by the session")
      ),
    ),
    ...some(
      plan.skipped.filter(({ path }) => !named.has(path)).map(({ path, reason }) =>
        planRow("dim", "keep", path, `not stored: ${reason}`)
      ),
    ),
    ...some(
      plan.commits.map(({ id, subject }) =>
        planRow("dim", "commit", id.slice(0, 7), `stays: ${safeLine(subject, 60)}`)
      ),
    ),
    paint("dim", "Not taken back: commits, ignored files, and anything outside this work tree."),
    ...plan.failures.map((error) =>
      paint("yellow", safeLine(`A snapshot failed, so this may not be all: ${error}`))
    ),
    ...plan.elsewhere.map(({ root, id }) =>
      safeLine(`It also worked in ${tildePath(root)}. For that: agent-watcher rewind ${id}`)
    ),
  ].join("\n");
}
