import type { DatabaseSync } from "node:sqlite";
import { tildePath } from "../../../support/folders.ts";
import { statOf } from "../../../support/files.ts";
import type { Privacy } from "../../journal/privacy.ts";
import type { SourceStatus } from "../source_status.ts";
import { type HistoryFile, historyFiles } from "./history_files.ts";
import { repositoriesOf } from "./own_commits.ts";
import { readProgress } from "./progress.ts";
import type { HistoryPlace } from "./read_history.ts";
import type { ShellSettings } from "./settings.ts";

const KEEPS_TIMES = {
  bash: `Add to ~/.bashrc: HISTTIMEFORMAT='%F %T '; PROMPT_COMMAND+=$'\\nhistory -a'`,
  zsh: "Add to ~/.zshrc: setopt EXTENDED_HISTORY INC_APPEND_HISTORY_TIME",
};

function problemOf(db: DatabaseSync, { shell, path }: HistoryFile): SourceStatus["problem"] {
  if (!statOf(path)?.isFile) {
    return { message: "there is no such file", fix: `Correct activity.shell.${shell}.` };
  }
  const { error, place } = readProgress<HistoryPlace>(db, path) ?? {};
  if (error) return { message: error, fix: "Check that you may read it." };
  if (!place?.isUndated || shell === "fish") return undefined;
  const message = "it keeps no times, so only new commands are read, and dated when it is written";
  return { message, fix: KEEPS_TIMES[shell] };
}

export function shellStatuses(db: DatabaseSync, shells: ShellSettings): SourceStatus[] {
  const statuses = historyFiles(shells).filter(({ path }) => shells !== true || statOf(path))
    .map((it) => ({ name: it.shell, detail: tildePath(it.path), problem: problemOf(db, it) }));
  if (statuses.length > 0) return statuses;
  const message = "none is in its usual place";
  const fix = 'Name yours: activity: { shell: { zsh: "PATH" } }';
  return [{ name: "shell", detail: "no history", problem: { message, fix } }];
}

export function gitStatus(db: DatabaseSync, privacy: Privacy): SourceStatus {
  const roots = repositoriesOf(db, privacy).map(([root]) => root);
  const [problem] = roots.flatMap((root) => {
    const { error } = readProgress(db, root) ?? {};
    const fix = "See that `git log` and `git config user.email` work there.";
    return error ? [{ message: `${tildePath(root)}: ${error}`, fix }] : [];
  });
  const detail = `${roots.length} ${roots.length === 1 ? "repository" : "repositories"}`;
  return { name: "git", detail, problem };
}
