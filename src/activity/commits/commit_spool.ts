// The commits that hooks saw, until the journal takes them in. Each is a file that is named after
// it, so a hook can look one up with no journal and no lock.
import type { AgentName } from "../../agents/names.ts";
import { unlessMissing } from "../../support/errors.ts";
import { listFolder } from "../../support/files.ts";
import { fingerprint } from "../../support/hash.ts";
import { readState, writeState } from "../../support/store/state_file.ts";
import type { MadeCommit } from "./commits_of_call.ts";

export interface SpooledCommit extends MadeCommit {
  agent: AgentName;
  session: string;
  /** Set where `session` is a subagent. */
  parent?: string;
  cwd: string;
  at: number;
}

/** For a machine on which nothing ever opens the journal. */
const MAX_SPOOLED = 5000;

function folderOf(stateDir: string): string {
  return `${stateDir}/commits/spool`;
}

/** Oldest first, since a name starts with its time. */
function namesIn(stateDir: string): string[] {
  const entries = listFolder(folderOf(stateDir));
  return entries.map(({ name }) => name).filter((name) => name.endsWith(".json")).sort();
}

export function unspool(stateDir: string, names: string[]): void {
  for (const name of names) unlessMissing(() => Deno.removeSync(`${folderOf(stateDir)}/${name}`));
}

export function spoolCommits(stateDir: string, commits: SpooledCommit[]): void {
  for (const commit of commits) {
    const { at, id, session, evidence } = commit;
    const name = `${at}-${id}-${fingerprint(session + evidence)}.json`;
    writeState(`${folderOf(stateDir)}/${name}`, commit);
  }
  if (commits.length > 0) unspool(stateDir, namesIn(stateDir).slice(0, -MAX_SPOOLED));
}

/** Whether two ids, either of them shortened, may be one commit's. */
export function isSameCommit(one: string, other: string): boolean {
  return one.startsWith(other) || other.startsWith(one);
}

/** By file name, oldest first. With `id`, only those of that commit. None is before `since`. */
export function spooledCommits(
  stateDir: string,
  id = "",
  since = 0,
): Map<string, SpooledCommit | undefined> {
  const names = namesIn(stateDir).filter((name) =>
    isSameCommit(name.split("-")[1] ?? "", id) && !(parseInt(name) < since)
  );
  return new Map(names.map((name) => [name, readState(`${folderOf(stateDir)}/${name}`)]));
}
