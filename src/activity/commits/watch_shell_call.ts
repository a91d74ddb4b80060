// What hooks learn of commits: before a shell call they note where the reflogs end, and after it
// they read on from there. That tells calls apart even within one second.
import type { HookActivity } from "../../agents/activity.ts";
import type { ToolSummary } from "../../agents/activity_tools.ts";
import type { AgentName } from "../../agents/names.ts";
import { unlessMissing } from "../../support/errors.ts";
import { listFolder } from "../../support/files.ts";
import { findWorkTree } from "../../support/git.ts";
import { fingerprint } from "../../support/hash.ts";
import { resolve } from "../../support/paths.ts";
import { readState, writeState } from "../../support/store/state_file.ts";
import { exclusionTest } from "../journal/privacy.ts";
import type { JournalSettings } from "../journal/settings.ts";
import { spoolCommits } from "./commit_spool.ts";
import { commitsOfCall, foldersToWatch } from "./commits_of_call.ts";
import {
  hasGrownFrom,
  madeBetween,
  readReflog,
  type ReflogCommit,
  type ReflogEnd,
  reflogEnd,
} from "./reflog.ts";

interface CallStart {
  at: number;
  /** The call may leave the session in another. */
  folder: string;
  /** By git folder. */
  ends: Record<string, ReflogEnd>;
}

/** An event that is looked at after its time. Of other reflogs than these, only times can tell. */
interface PastEvent {
  at: number;
  reflogs: Record<string, ReflogEnd>;
}

/** From a call's end until its hook runs, on a busy machine. */
const HOOK_DELAY_MS = 5000;
/** A call that was refused never ends. */
const FORGET_START_AFTER_MS = 24 * 3600_000;

function forgetOldStarts(folder: string): void {
  for (const { name } of listFolder(folder)) {
    unlessMissing(() => {
      const age = Date.now() - Deno.statSync(`${folder}/${name}`).mtime!.getTime();
      if (age > FORGET_START_AFTER_MS) Deno.removeSync(`${folder}/${name}`);
    });
  }
}

function madeDuring(
  gitDir: string,
  start?: CallStart,
  durationMs?: number,
  past?: PastEvent,
): ReflogCommit[] {
  const now = past?.at ?? Date.now();
  const ranFrom = now - (durationMs ?? 0) - HOOK_DELAY_MS;
  const end = start?.ends[gitDir];
  if (!end || !hasGrownFrom(end, reflogEnd(gitDir))) {
    return madeBetween(readReflog(gitDir), start?.at ?? ranFrom, now);
  }
  const made = readReflog(gitDir, end.size, past?.reflogs[gitDir]?.size)
    .filter(({ at }) => !past || at <= now);
  // A person may have committed while the call waited for approval.
  const meanwhile = durationMs === undefined ? [] : madeBetween(made, start.at, ranFrom - 1000);
  return made.filter((commit) => !meanwhile.includes(commit));
}

/** Takes the hook event before a shell call, or the one after it. */
export async function watchShellCall(
  { stateDir, activity: privacy }: JournalSettings,
  agent: AgentName,
  { id: session, parentId: parent, cwd, call, result }: HookActivity,
  { text: command, folder: named }: ToolSummary,
  past?: PastEvent,
): Promise<void> {
  if (!cwd || exclusionTest(privacy)(cwd)) return;
  const folder = resolve(cwd, named);
  const starts = `${stateDir}/commits/calls`;
  const path = `${starts}/${fingerprint(`${agent}\n${session}\n${call?.id ?? command}`)}.json`;
  const at = past?.at ?? Date.now();
  if (!result) {
    const folders = await foldersToWatch(command, folder);
    const gitDirs = folders.flatMap((it) => findWorkTree(it)?.gitDir ?? []);
    if (folders.length === 0) return;
    const ends = past?.reflogs ??
      Object.fromEntries(gitDirs.map((gitDir) => [gitDir, reflogEnd(gitDir)]));
    return writeState(path, { at, folder, ends } satisfies CallStart);
  }

  const start = readState<CallStart>(path);
  if (start) unlessMissing(() => Deno.removeSync(path));
  const found = await commitsOfCall({
    command,
    output: result.output,
    cwd: start?.folder ?? folder,
    madeIn(folder): ReflogCommit[] {
      const gitDir = findWorkTree(folder)?.gitDir;
      return gitDir ? madeDuring(gitDir, start, result.durationMs, past) : [];
    },
  });
  const made = found.filter(({ folder }) => !exclusionTest(privacy)(folder));
  spoolCommits(
    stateDir,
    made.map((it) => ({ ...it, agent, session, parent, cwd, at })),
  );
  if (made.length > 0) forgetOldStarts(starts);
}
