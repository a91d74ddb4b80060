import { messageOf, unlessMissing } from "../../../support/errors.ts";
import { pathStamp } from "../../../support/files.ts";
import { dirname } from "../../../support/paths.ts";
import { type Git, GitError, gitIn } from "../git.ts";
import { addChange, claim, STRENGTH } from "../store/claims.ts";
import type { Change, Entry } from "../store/entry.ts";
import type { Shadow } from "../store/shadow.ts";
import type { Store } from "../store/store.ts";
import type { Skipped, Turn } from "../store/turns.ts";
import type { WorkTree } from "../../../support/git.ts";
import { filesMovedByGit } from "./head_moves.ts";
import { TEMPORARY } from "./ignore_rules.ts";
import { infoAt } from "./sort_files.ts";
import { type Look, lookAtFiles, type Memory, withUnstored } from "./look.ts";

export interface Snapshot extends Pick<Look, "id" | "ignored"> {
  seq: number;
  skipped: Skipped[];
}

interface State {
  seq: number;
  snapshot: string | null;
  memory: string | null;
}

/** A file may change, or go, while git reads it. */
const ATTEMPTS = 3;
const BAD_INDEX = /index file|signature/;
const LOST_OBJECT = /(?:bad|invalid) object|unable to read tree/;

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
    for (let attempt = 1;; attempt++) {
      try {
        return await this.#take(only);
      } catch (error) {
        const message = messageOf(error);
        const isLost = LOST_OBJECT.test(message);
        // Neither an index nor the last snapshot holds anything that the next one needs.
        if (isLost || BAD_INDEX.test(message)) {
          unlessMissing(() => Deno.removeSync(this.shadow.indexPath));
        }
        if (error instanceof GitError && !isLost && attempt < ATTEMPTS) continue;
        this.store.run(
          "UPDATE work_trees SET failure = ?, snapshot = iif(?, NULL, snapshot) WHERE root = ?",
          message,
          Number(isLost),
          this.tree.root,
        );
        throw error;
      }
    }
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
    const changes = state.snapshot ? await shadow.compare(state.snapshot, look.id) : [];
    const byGit = last && changes.length > 0
      ? await filesMovedByGit(tree, this.#users, last.reflogSize)
      : new Set<string>();
    const seq = state.seq + 1;
    store.together(() => {
      if (last) this.#record(seq, withUnstored(tree.root, changes, look, last), byGit);
      this.#noteModes(look.fit);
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
    return { seq, id: look.id, skipped: look.memory.skipped, ignored: look.ignored };
  }

  #record(seq: number, changes: readonly Change[], byGit: ReadonlySet<string>): void {
    const { store, tree: { root } } = this;
    const rewinds = store.all<Turn>("SELECT * FROM turns WHERE root = ? AND plan IS NOT NULL", root)
      .map((turn) => ({ turn, plan: new Map<string, Entry>(JSON.parse(turn.plan!)) }));
    for (const { path, before, after } of changes) {
      const change = addChange(store, root, seq, { path, before, after }, byGit.has(path));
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

  #noteModes(files: ReadonlyMap<string, Deno.FileInfo>): void {
    const { store, tree: { root } } = this;
    const hasAny = store.first("SELECT 1 FROM private_files WHERE root = ? LIMIT 1", root);
    for (const [path, { mode }] of files) {
      if ((mode! & 0o077) === 0) {
        store.run("INSERT OR IGNORE INTO private_files VALUES (?, ?)", root, path);
      } else if (hasAny) {
        store.run("DELETE FROM private_files WHERE root = ? AND path = ?", root, path);
      }
    }
  }

  [Symbol.dispose](): void {
    this.lock[Symbol.dispose]();
  }
}
