// Stores the commits that the person made in the repositories where agents work.
import type { DatabaseSync } from "node:sqlite";
import { messageOf } from "../../../support/errors.ts";
import { listFolder, pathStamp, statOf } from "../../../support/files.ts";
import { homeFolder, xdgHome } from "../../../support/folders.ts";
import { workTreeAt } from "../../../support/git.ts";
import { fingerprint } from "../../../support/hash.ts";
import { columnOf, inTransaction, rowsOf } from "../../../support/store/database.ts";
import { type Git, gitIn, outputFields, outputText } from "../../checkpoints/git.ts";
import { exclusionTest, type Privacy } from "../../journal/privacy.ts";
import type { Observation } from "../observation.ts";
import { IntakeStore } from "../store/intake_store.ts";
import { admitOwn, readProgress, saveProgress } from "./progress.ts";

const LOOK_BACK_DAYS = 90;
const MAX_COMMITS = 5000;

interface LoggedCommit {
  id: string;
  /** When it was first written, which a rebase keeps. */
  at: number;
  /** In the author's own time zone. */
  day: string;
  /** The same for its rebased and cherry-picked copies. */
  key: string;
  message: string;
}

/** The repository's own settings must not start a program, nor change the output. */
const LOG = [
  "log",
  "-z",
  "--no-show-signature",
  "--no-notes",
  "--encoding=UTF-8",
  "--ignore-missing",
  "--format=%H%x00%aI%x00%B",
];

function parseLog(fields: string[]): LoggedCommit[] {
  return Array.from({ length: Math.floor(fields.length / 3) }, (_, index) => {
    const [id, time, message] = fields.slice(3 * index, 3 * index + 3);
    const at = Date.parse(time);
    return {
      id,
      at,
      day: time.slice(0, 10),
      key: fingerprint(at + message.split("\n")[0]),
      message,
    };
  }).filter(({ at }) => at > 0);
}

/** The recent commits on local branches by whoever git would name as author now, oldest first. */
async function commitsOfUser(git: Git): Promise<LoggedCommit[]> {
  const ident = outputText(await git(["var", "GIT_AUTHOR_IDENT"], { allow: [128] }));
  const email = /<[^<>]+>/.exec(ident)?.[0];
  if (!email) throw new Error("git has no user.email, so it cannot tell which commits are yours");
  const whose = [
    "--fixed-strings",
    "--regexp-ignore-case",
    "--no-use-mailmap",
    `--author=${email}`,
  ];
  const which = [`--since=${LOOK_BACK_DAYS}.days`, `--max-count=${MAX_COMMITS}`, "--no-merges"];
  const output = await git([...LOG, ...whose, ...which, "--branches", "HEAD", "--"]);
  return parseLog(outputFields(output)).reverse();
}

/** Those of these that the repository has, on a branch or not. */
async function commitsNamed(git: Git, ids: string[]): Promise<LoggedCommit[]> {
  if (ids.length === 0) return [];
  const output = await git([...LOG, "--no-walk", "--stdin"], { stdin: ids.join("\n") + "\n" });
  return parseLog(outputFields(output));
}

const MAX_REPOSITORIES = 200;
const GIT_TIMEOUT_MS = 10_000;

const since = (): number => Date.now() - LOOK_BACK_DAYS * 86_400_000;

function gitFolderOf(root: string): string | undefined {
  try {
    return workTreeAt(root)?.commonDir ??
      (statOf(`${root}/worktrees`) && statOf(`${root}/HEAD`) && root);
  } catch {
    return undefined;
  }
}

/** The main folders of those in which agents have lately worked, each with its git folder. */
export function repositoriesOf(db: DatabaseSync, privacy: Privacy): [string, string][] {
  const isExcluded = exclusionTest(privacy);
  return columnOf<string>(
    db,
    `SELECT project_root FROM sessions
     WHERE last_at >= ? AND project_root IS NOT NULL AND came_by IS NOT 'person'
     GROUP BY 1 ORDER BY max(last_at) DESC`,
    [since()],
  ).values().filter((root) => !isExcluded(root)).flatMap((root): [string, string][] => {
    const gitFolder = gitFolderOf(root);
    return gitFolder ? [[root, gitFolder]] : [];
  }).take(MAX_REPOSITORIES).toArray();
}

/** Changes with each commit in any of its work trees, and with the user's name. It runs no git. */
function stampOf(gitFolder: string): string {
  const linked = `${gitFolder}/worktrees`;
  const trees = listFolder(linked);
  return fingerprint(
    [
      ...["logs/HEAD", "refs/heads", "reftable", "config"].map((name) => `${gitFolder}/${name}`),
      ...trees.map(({ name }) => `${linked}/${name}/logs/HEAD`).sort(),
      `${homeFolder()}/.gitconfig`,
      `${xdgHome("CONFIG")}/git/config`,
    ].map(pathStamp).join(),
  );
}

/** A rebased commit of an agent's takes the id that the journal knows it by. */
async function commitsIn(db: DatabaseSync, root: string): Promise<LoggedCommit[]> {
  const git = gitIn(root, { signal: AbortSignal.timeout(GIT_TIMEOUT_MS) });
  const commits = await commitsOfUser(git);
  const byAgents = columnOf<string>(
    db,
    `SELECT commits.id FROM commits JOIN sessions ON sessions.id = session_id
     WHERE at >= ? AND project_root = ?`,
    [since(), root],
  );
  const originals = new Map((await commitsNamed(git, byAgents)).map(({ key, id }) => [key, id]));
  return commits.map((commit) => ({ ...commit, id: originals.get(commit.key) ?? commit.id }));
}

function storeCommits(db: DatabaseSync, privacy: Privacy, root: string, all: LoggedCommit[]): void {
  const store = new IntakeStore(db, privacy);
  // Another clone may have told of it, or an earlier copy of it.
  const isKnown = "SELECT 1 FROM events WHERE at = ? AND kind = 'note' AND likeness = ?";
  for (const { id, at, day, key, message } of all) {
    if (columnOf(db, isKnown, [at, key]).length > 0) continue;
    const seen: Observation = {
      observer: "record",
      agent: "git",
      session: `git-${day}-${fingerprint(root).slice(0, 8)}`,
      cwd: root,
      title: "Commits",
      at,
      message: { kind: "note", text: `${id.slice(0, 7)} ${message}` },
    };
    const row = admitOwn(store, seen);
    const event = row && store.addRows(row, seen);
    if (event) {
      rowsOf(db, "UPDATE events SET call_id = ?, likeness = ? WHERE id = ?", [id, key, event]);
    }
  }
  store.finish();
}

/** Stores the user's commits that are new. Any number may run. */
export async function followCommits(
  db: DatabaseSync,
  privacy: Privacy,
  signal?: AbortSignal,
): Promise<void> {
  for (const [root, gitFolder] of repositoriesOf(db, privacy)) {
    if (signal?.aborted) return;
    let [stamp, commits, error]: [string, LoggedCommit[], string?] = ["unreadable", []];
    const known = readProgress(db, root)?.stamp;
    try {
      stamp = stampOf(gitFolder);
      if (stamp !== known) commits = await commitsIn(db, root);
    } catch (thrown) {
      error = messageOf(thrown);
    }
    if (stamp === known) continue;
    inTransaction(db, () => {
      if (commits.length > 0) storeCommits(db, privacy, root, commits);
      saveProgress(db, root, { stamp, error });
    });
  }
}
