// Which branch a request was made on. Few agents log that for each request, but git notes every
// switch. The answer is stored, since the work tree is often removed once its branch is merged.
import { branchIn, findWorkTree } from "../../../support/git.ts";
import { type BranchSwitch, readSwitches } from "../../commits/reflog.ts";
import type { SessionRow } from "./sessions.ts";

interface History {
  /** It holds for what happened before this. */
  readAt: number;
  switches: BranchSwitch[];
  /** The branch from `since` to the first switch. */
  first?: string;
  since?: number;
}

const MAX_FOLDERS = 1000;
const histories = new Map<string, History>();

function historyOf(folder: string, at: number): History {
  const known = histories.get(folder);
  const readAt = Date.now();
  // A log with times in the future must not have the reflog read for each of its requests.
  if (known && (at < known.readAt || at > readAt)) return known;
  if (histories.size >= MAX_FOLDERS) histories.clear();
  const history: History = { readAt, switches: [] };
  const tree = folder.startsWith("/") ? findWorkTree(folder) : undefined;
  if (tree) {
    Object.assign(history, readSwitches(tree.gitDir));
    history.first = history.switches.at(0)?.from ?? branchIn(tree.gitDir);
  }
  histories.set(folder, history);
  return history;
}

/** `logged` is what the session's log said last, which may be as old as the session. */
export function branchAt(session: SessionRow, at: number, logged?: string): string | undefined {
  if (!session.cwd || session.came_by === "export") return logged;
  const { switches, first, since = Infinity } = historyOf(session.cwd, at);
  const last = switches.findLast((it) => it.at <= at);
  if (last && last.at >= session.started_at) return last.to;
  return logged ?? last?.to ?? (at >= since ? first : undefined);
}
