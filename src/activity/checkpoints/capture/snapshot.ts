import { messageOf, UserError } from "../../../support/errors.ts";
import { pathStamp } from "../../../support/files.ts";
import type { WorkTree } from "../../../support/git.ts";
import { dirname } from "../../../support/paths.ts";
import { type Git, GitError, gitIn } from "../git.ts";
import { addChange, claim, STRENGTH } from "../store/changes.ts";
import { blobOf, type Change, type Entry } from "../store/entries.ts";
import { noteModes } from "../store/modes.ts";
import type { Shadow } from "../store/shadow.ts";
import type { Store } from "../store/store.ts";
import type { Skipped, Turn } from "../store/turns.ts";
import { filesMovedByGit, hasMerged } from "./git_changes.ts";
import { type Look, lookAtFiles, type Memory, withUnstored } from "./look.ts";
import { noteSources, UNKNOWN_SOURCE } from "./sources.ts";
import { infoAt, TEMPORARY } from "./storable_files.ts";

export interface Snapshot extends Pick<Look, "id" | "ignored"> {
  seq: number;
  skipped: Skipped[];
  /** The snapshot before it was lost, so what changed since then is not known. */
  hasGap: boolean;
}

interface State {
  seq: number;
  snapshot: string | null;
  memory: string | null;
}

/** A file may change, or go, while git reads it. */
const ATTEMPTS = 3;
const DAMAGED =
  /index file|signature|(?:bad|invalid) (?:tree )?object|unable to (?:read|unpack)|not a tree|is empty|corrupt|inflate|packfile/i;

export function stateOf(store: Store, { root, commonDir }: WorkTree): State {
  const sql = "INSERT OR IGNORE INTO work_trees (root, repository, expired_at) VALUES (?, ?, ?)";
  store.run(sql, root, commonDir, Date.now());
  return store.first<State>("SELECT * FROM work_trees WHERE root = ?", root)!;
}

/** Takes snapshots of one work tree, and records what changed between them. */
export class Snapshots implements Disposable {
  readonly #users: Git;

  private constructor(
    readonly store: Store,
    readonly tree: WorkTree,
    readonly shadow: Shadow,
    private readonly lock: Disposable,
  ) {
    this.#users = gitIn(tree.root, { signal: shadow.signal });
  }

  /** Waits for the work tree's lock, and holds it until disposed of. */
  static async of(store: Store, tree: WorkTree, signal?: AbortSignal): Promise<Snapshots> {
    const shadow = store.shadowOf(tree.root, signal);
    return new Snapshots(store, tree, shadow, await shadow.lock());
  }

  /** That of the latest snapshot. */
  get seq(): number {
    return stateOf(this.store, this.tree).seq;
  }

  /** Records the work tree as it is now. With `only`, other files count as unchanged. */
  async take(only?: readonly string[]): Promise<Snapshot> {
    const { store, tree, shadow } = this;
    for (let attempt = 1;; attempt++) {
      try {
        return await this.#take(only);
      } catch (error) {
        const message = messageOf(error);
        const isDamaged = error instanceof GitError && DAMAGED.test(message);
        // The work tree has all that the next snapshot needs.
        if (isDamaged) {
          shadow.removeDamaged(true);
          shadow.forgetIndex();
        }
        if (error instanceof GitError && attempt < ATTEMPTS) continue;
        store.run("UPDATE work_trees SET failure = ? WHERE root = ?", message, tree.root);
        if (!isDamaged) throw error;
        throw new UserError(
          `its stored files may be damaged (${message}); to start anew, delete ${shadow.folder}`,
        );
      }
    }
  }

  /**
   * The snapshot at a turn's start. It also looks for what no other notices: damage to the store,
   * and new permissions of folders.
   */
  async takeFirst(): Promise<Snapshot> {
    const { shadow } = this;
    if (shadow.exists() && shadow.removeDamaged()) shadow.forgetIndex();
    let snapshot = await this.take();
    const folders = await shadow.folders(snapshot.id).catch(async (error) => {
      if (!(error instanceof GitError)) throw error;
      shadow.removeDamaged(true);
      shadow.forgetIndex();
      snapshot = await this.take();
      return await shadow.folders(snapshot.id);
    });
    this.store.together(() => this.noteModes(folders));
    return snapshot;
  }

  /** Notes the permissions that these files or folders have now, and those of their folders. */
  noteModes(paths: Iterable<string>, seq = this.seq): void {
    const { store, tree: { root } } = this;
    const all = new Set<string>();
    for (const path of paths) {
      for (let at = path; at !== "." && !all.has(at); at = dirname(at)) all.add(at);
    }
    noteModes(store, root, seq, all.values().map((path) => [path, infoAt(`${root}/${path}`)]));
  }

  async #take(asked?: readonly string[]): Promise<Snapshot> {
    const { store, tree, shadow } = this;
    if (!shadow.exists()) {
      store.run("UPDATE work_trees SET snapshot = NULL, memory = NULL WHERE root = ?", tree.root);
      await shadow.create();
    }
    const state = stateOf(store, tree);
    const last: Memory | undefined = state.memory ? JSON.parse(state.memory) : undefined;
    const isIndexKnown = last?.index === pathStamp(shadow.indexPath);
    const place = { settings: store.settings, tree, shadow, users: this.#users };
    const look = await lookAtFiles(place, last, isIndexKnown ? state.snapshot : null, asked);
    const compared = state.snapshot
      ? await this.#compare(state.snapshot, look.id, isIndexKnown)
      : [];
    const changes = compared ?? [];
    const byGit = hasMerged(last?.merges, look.memory.merges)
      ? new Set(changes.map(({ path }) => path))
      : last && changes.length > 0
      ? await filesMovedByGit(tree, this.#users, last.reflogSize)
      : new Set<string>();
    // Version 1 of the store noted few permissions, and had no `merges`.
    const unnoted = last && !last.merges && look.memory.merges
      ? await shadow.entries(look.id)
      : undefined;
    const seq = state.seq + 1;
    store.together(() => {
      if (last) this.#record(seq, withUnstored(tree.root, changes, look, last), byGit, look.older);
      noteModes(store, tree.root, seq, look.fit);
      this.noteModes(look.fit.keys().map((path) => dirname(path)), seq);
      if (unnoted) this.noteModes(unnoted.keys(), seq);
      store.run(
        `UPDATE work_trees SET seq = ?, snapshot = ?, memory = ?, repository = ?, failure = NULL
         WHERE root = ?`,
        seq,
        look.id,
        JSON.stringify({ ...look.memory, index: pathStamp(shadow.indexPath) }),
        tree.commonDir,
        tree.root,
      );
    });
    const { id, ignored, memory: { skipped } } = look;
    return { seq, id, skipped, ignored, hasGap: !compared };
  }

  /** Undefined where the earlier snapshot is lost, although every file has been stored again. */
  async #compare(from: string, to: string, isIndexKnown: boolean): Promise<Change[] | undefined> {
    try {
      return await this.shadow.compare(from, to);
    } catch (error) {
      const isLost = error instanceof GitError && !isIndexKnown && !this.shadow.removeDamaged(true);
      if (!isLost) throw error;
      await this.shadow.folders(to);
    }
  }

  #record(
    seq: number,
    changes: readonly Change[],
    byGit: ReadonlySet<string>,
    older: ReadonlySet<string>,
  ): void {
    const stored = new Set(changes.map(({ before }) => blobOf(before)));
    const { store, tree: { root } } = this;
    const rewinds = store.all<Turn>("SELECT * FROM turns WHERE root = ? AND plan IS NOT NULL", root)
      .map((turn) => ({ turn, plan: new Map<string, Entry>(JSON.parse(turn.plan!)) }));
    for (const { path, before, after } of changes) {
      const change = addChange(store, root, seq, { path, before, after }, byGit.has(path));
      if (older.has(path) && !stored.has(blobOf(after))) {
        noteSources(store, change, [UNKNOWN_SOURCE]);
      }
      // Here, so that the work of a rewind that was killed is known for its own too.
      const rewind = rewinds.find(({ plan }) => plan.get(path) === after);
      if (rewind) claim(store, rewind.turn, change, STRENGTH.certain, false);
    }
    // Whoever changes those files from now on is not the rewind.
    for (const { turn, plan } of rewinds) {
      for (const folder of new Set([...plan.keys()].map((path) => dirname(`${root}/${path}`)))) {
        if (infoAt(`${folder}/${TEMPORARY}`)) Deno.removeSync(`${folder}/${TEMPORARY}`);
      }
      store.run("UPDATE turns SET plan = NULL WHERE number = ?", turn.number);
    }
  }

  [Symbol.dispose](): void {
    this.lock[Symbol.dispose]();
  }
}
