// What a session's id, a commit or a branch stands for, in the journal or among a clone's shares.
import type { DatabaseSync } from "node:sqlite";
import { UsageError, UserError } from "../../support/errors.ts";
import { findWorkTree, type WorkTree } from "../../support/git.ts";
import { rowsOf } from "../../support/store/database.ts";
import { explainCommit } from "../checkpoints/explain/explain.ts";
import { FETCH_SHARES, readShares } from "../checkpoints/explain/shares.ts";
import { type Git, gitIn, outputText, readBlobs } from "../checkpoints/git.ts";
import type { CheckpointSettings } from "../checkpoints/settings.ts";
import { committerOf } from "../commits/committer.ts";
import { journalIdOf, ownIdOf } from "../journal/database.ts";
import { rootFinder } from "../reports/family.ts";
import { findSession, getSession, type Session } from "../reports/sessions.ts";
import {
  MAX_SESSION_FILE_BYTES,
  parseSharedSession,
  SESSION_FILE,
  type SharedSession,
} from "./share_format.ts";

const MAX_SUMMARIES_BYTES = 64 * 1024 * 1024;

export interface FoundShare {
  ref: string;
  commit: string;
  agent: string;
  session: string;
  /** Those that it made. */
  commits: string[];
  summary: SharedSession;
}

/** A session in the journal, in a share, or in both. */
export interface Found {
  agent: string;
  /** As its client calls it. */
  id: string;
  own?: Session;
  share?: FoundShare;
}

/** The latest first. */
async function sharesIn(git: Git): Promise<FoundShare[]> {
  const { shares } = await readShares(git);
  const names = shares.map(({ commit }) => `${commit}:${SESSION_FILE}`);
  const blobs = await readBlobs(git, names, MAX_SESSION_FILE_BYTES, MAX_SUMMARIES_BYTES);
  return shares.flatMap(({ ref, commit, agent, session, commits = [] }, at) => {
    const summary = parseSharedSession(blobs.get(names[at]));
    return summary ? { ref, commit, agent, session, commits, summary } : [];
  });
}

export class SessionFinder {
  private constructor(
    private readonly db: DatabaseSync,
    private readonly settings: CheckpointSettings,
    readonly tree: WorkTree | undefined,
    private readonly shares: FoundShare[],
  ) {}

  /** Commits, branches and shares are those of the repository around `folder`, if there is one. */
  static async in(
    db: DatabaseSync,
    settings: CheckpointSettings,
    folder: string,
  ): Promise<SessionFinder> {
    const tree = findWorkTree(folder);
    return new SessionFinder(db, settings, tree, tree ? await sharesIn(gitIn(tree.root)) : []);
  }

  /** At least one, the best first. Only a commit can have several. */
  async find(reference: string): Promise<Found[]> {
    const byId = this.#withId(reference);
    if (byId.length === 1 && (byId[0].id === reference || reference === "last")) return byId;
    const onBranch = this.#onBranch(reference);
    if (onBranch) return [onBranch];
    const commit = await this.#commitOf(reference);
    const meanings = [
      ...byId.map(({ id }) => `session ${id}`),
      ...commit ? [`commit ${commit}`] : [],
    ];
    if (meanings.length > 1) {
      throw new UsageError(
        `"${reference}" is ambiguous: it matches ${meanings.slice(0, 5).join(", ")}`,
        "Give more of the id.",
      );
    }
    const found = commit ? await this.#behind(commit) : byId;
    if (found.length > 0) return found;
    throw new UserError(
      commit
        ? `no session is known to be behind ${reference}`
        : `"${reference}" is no session, and no commit or branch here`,
      `List sessions: agent-watcher sessions${
        this.tree ? `. Get shared ones: ${FETCH_SHARES}` : ""
      }`,
    );
  }

  /** A subagent stands for the session that began it. */
  #own(id: string): Found[] {
    const own = getSession(this.db, rootFinder(this.db)(id));
    return own ? this.#named(own.agent, ownIdOf(own)) : [];
  }

  #named(agent: string, id: string): Found[] {
    const own = getSession(this.db, journalIdOf(this.db, agent, id));
    const share = this.shares.find((it) => it.agent === agent && it.session === id);
    return own || share ? [{ agent, id, own, share }] : [];
  }

  #withId(start: string): Found[] {
    let own: Found[] = [];
    try {
      own = this.#own(findSession(this.db, start).id);
    } catch (error) {
      if (error instanceof UsageError || !(error instanceof UserError)) throw error;
    }
    if (start === "last" || start === "" || own[0]?.id === start) return own;
    const shared = this.shares.filter((it) => it.session.startsWith(start) && it !== own[0]?.share);
    return [...own, ...shared.flatMap(({ agent, session }) => this.#named(agent, session))];
  }

  /** The latest session of this repository that ran on the branch, and else the latest share. */
  #onBranch(branch: string): Found | undefined {
    if (!this.tree) return undefined;
    const own = rowsOf<{ id: string; cwd: string }>(
      this.db,
      `SELECT id, cwd FROM sessions WHERE branch = ? AND cwd IS NOT NULL AND parent_id IS NULL
       ORDER BY last_at DESC`,
      [branch],
    ).find(({ cwd }) => findWorkTree(cwd)?.commonDir === this.tree!.commonDir);
    if (own) return this.#own(own.id)[0];
    const share = this.shares.find(({ summary }) => summary.branch === branch);
    return share && this.#named(share.agent, share.session)[0];
  }

  /** A branch that only a remote has counts too. */
  async #commitOf(revision: string): Promise<string | undefined> {
    if (!this.tree || revision === "") return undefined;
    for (const name of [revision, `refs/remotes/origin/${revision}`]) {
      const output = await gitIn(this.tree.root)(
        ["rev-parse", "--verify", "--quiet", "--end-of-options", `${name}^{commit}`],
        { allow: [1, 128] },
      );
      if (output.code === 0) return outputText(output);
    }
  }

  /** Whoever made the commit, then those who wrote its lines, the most first. */
  async #behind(commit: string): Promise<Found[]> {
    const committer = committerOf(commit, [], this.db);
    const sharers = this.shares.filter(({ commits }) => commits.includes(commit));
    const { sessions: writers } = await explainCommit(this.settings, this.tree!.root, commit);
    const found = [
      ...[...committer ? [committer] : [], ...sharers].flatMap((it) =>
        this.#named(it.agent, it.session)
      ),
      ...writers.flatMap(({ agent, id }) => this.#named(agent, id)),
    ];
    return [...new Map(found.map((it) => [`${it.agent}:${it.id}`, it])).values()];
  }
}
