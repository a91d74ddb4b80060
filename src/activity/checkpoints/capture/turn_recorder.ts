import { pathWithin, type WorkTree } from "../../../support/git.ts";
import { outputFields } from "../git.ts";
import { STRENGTH } from "../store/changes.ts";
import type { Store } from "../store/store.ts";
import {
  addTurn,
  lastTurn,
  noteSkipped,
  openTurns,
  type SessionName,
  type Turn,
  updateTurn,
} from "../store/turns.ts";
import { attributeAll, attributeEdit, attributeRun, type Window } from "./attribute.ts";
import type { Effect } from "./call_effect.ts";
import { expandGlob, type Reach } from "./reach.ts";
import type { Snapshot, Snapshots } from "./snapshot.ts";
import { sourcesBefore } from "./sources.ts";

interface OpenCall {
  seq: number;
  at: number;
  paths: string | null;
  sources: string | null;
}

/** More would not fit on git's command line. */
const MAX_NAMED_FILES = 200;

/** One session's turns in one work tree, for the holder of its lock. */
export class TurnRecorder {
  readonly #store: Store;
  readonly #tree: WorkTree;

  constructor(
    private readonly snapshots: Snapshots,
    private readonly session: SessionName,
    private readonly cwd: string,
    /** When the hook's event happened. */
    private readonly at: number,
  ) {
    this.#store = snapshots.store;
    this.#tree = snapshots.tree;
  }

  #openTurn(): Turn | undefined {
    return openTurns(this.#store, this.session).find(({ root }) => root === this.#tree.root);
  }

  #addTurn(prompt: string | null): Turn {
    const { session: { agent, id }, cwd, at, snapshots: { seq } } = this;
    const { root } = this.#tree;
    return addTurn(this.#store, { root, agent, session: id, cwd, at, prompt, start_seq: seq });
  }

  /** A call with no prompt before it carries the last turn on, as when a hook kept it from ending. */
  #turnOfCall(): Turn {
    const open = this.#openTurn();
    if (open) return open;
    const elsewhere = openTurns(this.#store, this.session).at(-1);
    const last = lastTurn(this.#store, this.session, this.#tree.root);
    if (elsewhere || !last || last.rewound_to) return this.#addTurn(elsewhere?.prompt ?? null);
    updateTurn(this.#store, last, { ended_at: null, end_seq: null, seen_seq: null, seen_at: null });
    return last;
  }

  async #take(turn: Turn, paths?: readonly string[]): Promise<Snapshot> {
    const only = paths && paths.length <= MAX_NAMED_FILES ? paths : undefined;
    const isFirst = !turn.start_snapshot && !only;
    const snapshot = await (isFirst ? this.snapshots.takeFirst() : this.snapshots.take(only));
    updateTurn(this.#store, turn, {
      ...snapshot.hasGap && !isFirst && { error: "the store was damaged, and has started anew" },
      start_snapshot: turn.start_snapshot ?? snapshot.id,
      ...!only && { seen_seq: snapshot.seq, seen_at: this.at },
    });
    const ignored = snapshot.ignored.map((path) => ({ path, reason: "ignored or excluded" }));
    noteSkipped(this.#store, turn, [...ignored, ...snapshot.skipped]);
    return snapshot;
  }

  #pathsOf(effect: Effect): string[] | undefined {
    if (effect.kind === "run") return undefined;
    return effect.files.flatMap(({ path }) => pathWithin(this.#tree.root, path) ?? []);
  }

  async start(): Promise<void> {
    const turn = this.#turnOfCall();
    const { seq } = await this.#take(turn);
    updateTurn(this.#store, turn, { start_seq: seq });
  }

  async beforeCall(key: string, effect: Effect): Promise<void> {
    const turn = this.#turnOfCall();
    const paths = this.#pathsOf(effect);
    const started = Date.now();
    const { seq } = await this.#take(turn, turn.start_snapshot ? paths : undefined);
    const reach = effect.kind === "run" ? effect.reach : undefined;
    const sources = reach && await sourcesBefore(this.snapshots.shadow, reach);
    const named = paths ?? await this.#removedBy(reach!);
    this.#store.together(() => this.snapshots.noteModes(named));
    this.#store.run(
      "INSERT OR REPLACE INTO calls VALUES (?, ?, ?, ?, ?, ?, ?)",
      turn.number,
      key,
      seq,
      this.at + Date.now() - started,
      paths ? JSON.stringify(paths) : null,
      sources ? JSON.stringify(sources) : null,
      Number(reach?.others === "likely" || !!reach?.bringsIn),
    );
  }

  /** The stored files that a command is about to remove. Git overlooks a recent `chmod` of them. */
  async #removedBy({ targets }: Reach): Promise<string[]> {
    const { shadow } = this.snapshots;
    const paths = targets.filter(({ action }) => action === "remove")
      .flatMap(({ path }) => expandGlob(path)).flatMap((path) =>
        pathWithin(shadow.root, path) ?? []
      );
    if (paths.length === 0) return [];
    const only = paths.length <= MAX_NAMED_FILES ? paths : [];
    const git = shadow.onWorkTree(shadow.indexPath);
    return outputFields(await git(["--literal-pathspecs", "ls-files", "-z", "--", ...only]));
  }

  async afterCall(
    key: string,
    effect: Effect,
    outcome: Pick<Window, "durationMs" | "hasFailed">,
  ): Promise<void> {
    const turn = this.#turnOfCall();
    const paths = this.#pathsOf(effect);
    const mine = [turn.number, key];
    const call = this.#store.first<OpenCall>(
      "SELECT * FROM calls WHERE turn = ? AND key = ?",
      ...mine,
    );
    // Some clients tell of a call only when it is over.
    const window: Window = {
      seq: call?.seq ?? turn.seen_seq ?? this.snapshots.seq,
      at: call?.at ?? turn.seen_at ?? undefined,
      endedAt: this.at,
      ...outcome,
    };
    await this.#take(turn, paths);
    if (effect.kind === "edit") await attributeEdit(this.snapshots, turn, window, effect.files);
    else {
      const sources = JSON.parse(call?.sources ?? "[]");
      await attributeRun(this.snapshots, turn, window, effect.reach, sources);
    }
    this.#store.run("DELETE FROM calls WHERE turn = ? AND key = ?", ...mine);
  }

  async end(isOnTime: boolean): Promise<void> {
    const turn = this.#openTurn();
    if (!turn) return;
    const { seen_seq: since } = turn;
    const snapshot = await this.#take(turn);
    updateTurn(this.#store, turn, { end_snapshot: snapshot.id, end_seq: snapshot.seq });
    // Such a call was refused, cut short, or is still running.
    const sql = "DELETE FROM calls WHERE turn = ? RETURNING *";
    for (const { seq, paths } of this.#store.all<OpenCall>(sql, turn.number)) {
      attributeAll(this.snapshots, turn, seq, STRENGTH.possible, JSON.parse(paths ?? "null"));
    }
    const tells = this.#store.first("SELECT 1 FROM reporting_agents WHERE agent = ?", turn.agent);
    if (tells && !turn.error) return;
    const isSure = !tells && isOnTime && since !== null;
    attributeAll(this.snapshots, turn, turn.start_seq, isSure ? STRENGTH.brief : STRENGTH.possible);
  }
}
