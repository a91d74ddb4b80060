// Which branches are followed: those that a live or recent session is on or committed to, once they
// have been pushed. It goes by the sessions' files, the journal if there is one, and git's reflogs,
// which outlast a work tree. It asks no forge, and changes nothing in a repository.
import { gitIn, outputFields, outputText } from "../../activity/checkpoints/git.ts";
import { spooledCommits } from "../../activity/commits/commit_spool.ts";
import { peekAtJournal } from "../../activity/commits/peek_at_journal.ts";
import { ownIdOf } from "../../activity/journal/database.ts";
import { takeInRaw } from "../../activity/journal/raw_spool.ts";
import { openIfRegular, statOf } from "../../support/files.ts";
import { branchIn, findWorkTree, remotesOf, type WorkTree } from "../../support/git.ts";
import { readAt } from "../../support/read_lines.ts";
import { repoName } from "../../support/repo_name.ts";
import { rowsOf } from "../../support/store/database.ts";
import type { DeliverySettings } from "../delivery/settings.ts";
import { livenessTest } from "../sessions/live_sessions.ts";
import { Sessions } from "../sessions/sessions.ts";

/** A session counts as recent for this long after it was last heard from. */
export const RECENT_MS = 3 * 24 * 3600_000;
const MAX_OWN_COMMITS = 20;
const MAX_REFLOG_BYTES = 64 * 1024;
const SHORT_ID = 7;

export interface PushedBranch {
  /** Where it was pushed, as `host/owner/name`, and its name there. */
  repo: string;
  branch: string;
  localBranch: string;
  /** The git folder that the repository's work trees share. */
  gitFolder: string;
  /** That remote's address, with no login, and those of the others, which may have the pull request. */
  remote: string;
  otherRemotes: string[];
  /** The ids that their clients gave them, the most recently used first. */
  sessions: string[];
  hasLiveSession: boolean;
  usedAt: number;
  /** When this clone last pushed it, or 0 if it never did. */
  pushedAt: number;
  /** The latest commits that were pushed from this clone, or made on the branch here. */
  ownCommits: string[];
  /** The latest that sessions are known to have made. */
  sessionCommits: string[];
}

export function keyOf({ repo, branch }: Pick<PushedBranch, "repo" | "branch">): string {
  return `${repo.toLowerCase()} ${branch}`;
}

export function hostOf(repo: string): string {
  return repo.slice(0, repo.indexOf("/"));
}

interface Session {
  id: string;
  usedAt: number;
  isLive: boolean;
}

/** What the sessions did in one clone. */
interface Clone {
  gitFolder: string;
  /** By local branch, those that are on it, or were when they ended. */
  visitors: Map<string, Session[]>;
  /** By the start of its id, who made a commit, in whichever clone. */
  makers: Map<string, Session>;
}

interface Move {
  id: string;
  at: number;
  why: string;
}

const REFLOG_LINE = /^[\da-f]{40,64} ([\da-f]{40,64}) [^\t\n]*> (\d+) [+-]\d{4}\t(.*)$/gm;
const BRINGS_COMMITS_IN =
  /^(?:branch|clone|reset|fetch|pull|merge)\b(?!.*(?:Merge made|\(finish\)))/;

/** The end of a ref's reflog, the latest first. */
function movesOf(gitDir: string, ref: string): Move[] {
  using file = openIfRegular(`${gitDir}/logs/${ref}`);
  if (!file) return [];
  const { size } = file.statSync();
  const length = Math.min(size, MAX_REFLOG_BYTES);
  const text = new TextDecoder().decode(readAt(file, size - length, length));
  return [...text.matchAll(REFLOG_LINE)]
    .map(([, id, seconds, why]) => ({ id, at: Number(seconds) * 1000, why })).reverse();
}

/** Somebody else may have checked out another branch since the session ended. */
function branchAt(tree: WorkTree, time: number): string | undefined {
  const later = movesOf(tree.gitDir, "HEAD").filter(({ at }) => at > time);
  const left = later.map(({ why }) => /^checkout: moving from (\S+)/.exec(why)?.[1]);
  return left.findLast(Boolean) ?? branchIn(tree.gitDir);
}

interface JournalRow {
  id: string;
  agent: string;
  last_at: number;
  cwd: string | null;
  project_root: string | null;
  branch: string | null;
  commit_id: string | null;
  folder: string | null;
}

/** A subagent's commits count as its parent's. */
const RECENT_SESSIONS = `
  SELECT coalesce(parent_id, sessions.id) AS id, agent, last_at, cwd, project_root, branch,
    commits.id AS commit_id, folder
  FROM sessions LEFT JOIN commits ON session_id = sessions.id
  WHERE last_at >= ? AND (commits.id IS NOT NULL OR parent_id IS NULL AND hooked_at IS NULL)`;

function journalRows(settings: DeliverySettings, since: number): JournalRow[] {
  using db = peekAtJournal(settings);
  try {
    return db ? rowsOf(db, RECENT_SESSIONS, [since]) : [];
  } catch {
    // The journal is damaged, or has yet to be migrated.
    return [];
  }
}

/**
 * The clones in which sessions were at work after `since`. `gitFolders` are looked at too, since
 * the work tree in which a commit was made may be gone.
 */
export async function clonesInUse(
  settings: DeliverySettings,
  since: number,
  gitFolders: Iterable<string> = [],
): Promise<Clone[]> {
  const clones = new Map<string, Clone>();
  const makers = new Map<string, Session>();
  const trees = new Map<string, WorkTree | undefined>();
  const cloneAt = (gitFolder: string): Clone => {
    if (!clones.has(gitFolder)) clones.set(gitFolder, { gitFolder, visitors: new Map(), makers });
    return clones.get(gitFolder)!;
  };
  const treeAt = (folder?: string | null): WorkTree | undefined => {
    if (!folder) return undefined;
    if (!trees.has(folder)) trees.set(folder, findWorkTree(folder));
    const tree = trees.get(folder);
    if (tree) cloneAt(tree.commonDir);
    return tree;
  };
  const visit = (tree: WorkTree, branch: string | undefined, session: Session): void => {
    const { visitors } = cloneAt(tree.commonDir);
    if (branch) visitors.set(branch, [...visitors.get(branch) ?? [], session]);
  };

  const files = new Sessions(settings.stateDir);
  const open = files.list();
  const lives = livenessTest(open);
  const hooked = new Map<string, Session>();
  for (const state of [...open, ...files.listEnded()]) {
    const isLive = open.includes(state) && lives(state);
    if (state.channel || (!isLive && state.since < since)) continue;
    const session = { id: state.session, usedAt: state.since, isLive };
    if (!hooked.has(session.id)) hooked.set(session.id, session);
    const [tree] = [treeAt(state.cwd), treeAt(state.firstCwd)];
    // The folder above a work tree that was removed may be another tree, on another branch.
    if (!tree || !statOf(state.cwd!)) continue;
    visit(tree, isLive ? branchIn(tree.gitDir) : branchAt(tree, state.since), session);
  }
  const sessionOf = (id: string, usedAt: number): Session =>
    hooked.get(id) ?? { id, usedAt, isLive: false };

  // The call that made a commit may have been put aside.
  await takeInRaw(settings).catch(() => {});
  for (const commit of spooledCommits(settings.stateDir, "", since).values()) {
    if (!commit) continue;
    makers.set(commit.id.slice(0, SHORT_ID), sessionOf(commit.parent ?? commit.session, commit.at));
    [commit.folder, commit.cwd].forEach(treeAt);
  }
  for (const row of journalRows(settings, since)) {
    const session = sessionOf(ownIdOf(row), row.last_at);
    const tree = [row.folder, row.cwd, row.project_root].map(treeAt).find(Boolean);
    if (row.commit_id) makers.set(row.commit_id.slice(0, SHORT_ID), session);
    else if (tree && !hooked.has(session.id)) visit(tree, row.branch ?? undefined, session);
  }
  for (const folder of gitFolders) if (statOf(`${folder}/HEAD`)) cloneAt(folder);
  return [...clones.values()];
}

/** What git knows of one clone's branches and remotes. */
class Refs {
  readonly #remotes = new Map<string, string>();

  private constructor(
    private readonly gitFolder: string,
    /** The commit of each local and remote branch, by its whole name. */
    readonly tips: Map<string, string>,
    private readonly config: Map<string, string>,
  ) {
    // Of a remote's addresses, the one to push to comes last, and so counts.
    const remotes = remotesOf(gitFolder).sort((a, b) => +a.isPushOnly - +b.isPushOnly);
    for (const { name, address } of remotes) {
      const hosted = hostedAddress(address);
      if (hosted) this.#remotes.set(name, hosted);
    }
  }

  static async read(gitFolder: string): Promise<Refs> {
    const git = gitIn(gitFolder, { env: { GIT_DIR: gitFolder } });
    const format = "--format=%(refname) %(objectname)";
    const refs = await git(["for-each-ref", format, "refs/heads", "refs/remotes"]);
    const keys = await git(["config", "-z", "--get-regexp", "^branch\\."], { allow: [1] });
    const pairs = (lines: string[], gap: string): Map<string, string> =>
      new Map(lines.map((line) => line.split(gap) as [string, string]));
    const tips = pairs(outputText(refs).split("\n"), " ");
    return new Refs(gitFolder, tips, pairs(outputFields(keys), "\n"));
  }

  /** Where a local branch went. `made` are the commits that it had here. */
  destinations(
    local: string,
    made: Set<string>,
  ): { address: string; branch: string; pushes: Move[] }[] {
    const upstream = this.config.get(`branch.${local}.merge`)?.match(/^refs\/heads\/(.+)/)?.[1];
    const upstreamRemote = this.config.get(`branch.${local}.remote`) ?? "";
    const pushed = [...this.tips].flatMap(([ref, tip]) => {
      const remote = this.#remotes.keys().find((name) => ref.startsWith(`refs/remotes/${name}/`));
      if (!remote) return [];
      const branch = ref.slice(`refs/remotes/${remote}/`.length);
      if (branch === "HEAD" || (branch !== local && branch !== upstream && !made.has(tip))) {
        return [];
      }
      const pushes = movesOf(this.gitFolder, ref).filter(({ why }) => why === "update by push");
      // A branch that was started from `origin/main` has that as its upstream, and is not pushed.
      const isIts = branch === local ? pushes.length > 0 : pushes.some(({ id }) => made.has(id));
      return isIts ? { address: this.#remotes.get(remote)!, branch, pushes } : [];
    });
    if (pushed.length > 0) return pushed;

    // It was pushed from elsewhere, or to an address, or by a clone that keeps no remote branches.
    const address = this.#remotes.get(upstreamRemote) ?? hostedAddress(upstreamRemote);
    const hasRemoteRef = this.tips.has(`refs/remotes/${upstreamRemote}/${upstream}`);
    if (address && upstream && (upstream === local || !hasRemoteRef)) {
      return [{ address, branch: upstream, pushes: [] }];
    }
    const holders = [...this.#remotes].filter(([name]) =>
      this.tips.get(`refs/remotes/${name}/${local}`) === this.tips.get(`refs/heads/${local}`)
    );
    return holders.slice(0, 1).map(([, address]) => ({ address, branch: local, pushes: [] }));
  }
}

/**
 * A remote's address with no login in it. Of SSH that much is kept, since its host may be an alias.
 * Undefined for a folder, and for a remote's name.
 */
export function hostedAddress(address: string): string | undefined {
  const repo = address.includes(":") && !/^(?:file:|\/)/.test(address) && repoName(address);
  if (!repo) return undefined;
  return `${/^https?:/i.test(address) ? "https" : "ssh"}://${repo}`;
}

export async function pushedBranchesOf(clone: Clone, since: number): Promise<PushedBranch[]> {
  const { gitFolder, visitors, makers } = clone;
  const addresses = new Set(
    remotesOf(gitFolder).flatMap(({ address }) => hostedAddress(address) ?? []),
  );
  if (addresses.size === 0) return [];
  const refs = await Refs.read(gitFolder);
  return [...refs.tips.keys()].filter((ref) => ref.startsWith("refs/heads/")).flatMap((ref) => {
    const localBranch = ref.slice("refs/heads/".length);
    const movedAt = statOf(`${gitFolder}/logs/${ref}`)?.mtime?.getTime() ?? 0;
    if (movedAt < since && !visitors.has(localBranch)) return [];
    const made = movesOf(gitFolder, ref).filter(({ why }) => !BRINGS_COMMITS_IN.test(why))
      .map(({ id }) => id);
    const makerOf = (id: string): Session | undefined => makers.get(id.slice(0, SHORT_ID));
    const sessions = [
      ...visitors.get(localBranch) ?? [],
      ...made.flatMap((id) => makerOf(id) ?? []),
    ]
      .sort((a, b) => b.usedAt - a.usedAt);
    if (sessions.length === 0) return [];
    return refs.destinations(localBranch, new Set(made)).map(({ address, branch, pushes }) => ({
      repo: repoName(address)!,
      branch,
      localBranch,
      gitFolder,
      remote: address,
      otherRemotes: [...addresses].filter((it) => it !== address),
      sessions: [...new Set(sessions.map(({ id }) => id))],
      hasLiveSession: sessions.some(({ isLive }) => isLive),
      usedAt: sessions[0].usedAt,
      pushedAt: pushes[0]?.at ?? 0,
      ownCommits: [
        ...new Set(
          [pushes.map(({ id }) => id), made].flatMap((it) => it.slice(0, MAX_OWN_COMMITS)),
        ),
      ],
      sessionCommits: made.filter(makerOf).slice(0, MAX_OWN_COMMITS),
    }));
  });
}

/** Where two clones or local branches went to one place, the one that pushed last stands for both. */
export function withoutRepeats(branches: PushedBranch[]): PushedBranch[] {
  return [...Map.groupBy(branches, keyOf).values()].map((alike) => ({
    ...alike.sort((a, b) => b.pushedAt - a.pushedAt)[0],
    sessions: [...new Set(alike.flatMap(({ sessions }) => sessions))],
    hasLiveSession: alike.some(({ hasLiveSession }) => hasLiveSession),
    usedAt: Math.max(...alike.map(({ usedAt }) => usedAt)),
  }));
}

/**
 * For a dry run. Of these, the poller leaves out those whose host is no known forge, those whose
 * pull request has ended, and a default branch that was not lately pushed from here.
 */
export async function branchesToFollow(settings: DeliverySettings): Promise<PushedBranch[]> {
  const since = Date.now() - RECENT_MS;
  const found: PushedBranch[] = [];
  for (const clone of await clonesInUse(settings, since)) {
    // The poller reports a clone that git cannot read.
    found.push(...await pushedBranchesOf(clone, since).catch(() => []));
  }
  return withoutRepeats(found);
}
