import type { ToolCall, ToolResult } from "../../../agents/activity.ts";
import { messageOf, UserError } from "../../../support/errors.ts";
import { fingerprint } from "../../../support/hash.ts";
import { dirname } from "../../../support/paths.ts";
import { exclusionTest } from "../../journal/privacy.ts";
import type { Store } from "../store/store.ts";
import { addTurn, openTurns, type SessionName, updateTurn } from "../store/turns.ts";
import { treeAround, type WorkTree, workTreeAt } from "../../../support/git.ts";
import { type Effect, effectOf } from "./call_effect.ts";
import { Snapshots, stateOf } from "./snapshot.ts";
import { TooLarge } from "./too_large.ts";
import { TurnRecorder } from "./turn_recorder.ts";

/** The agent stands still meanwhile, and its client gives a hook 20 s. */
const BUDGET_MS = 12_000;

function keyOf({ id, name, input }: ToolCall): string {
  return fingerprint(id ?? name + JSON.stringify(input));
}

/** The work trees that a call works in. A nested repository is part of the one around it. */
function treesOf(effect: Effect, cwd: string, turnRoot: string | undefined): WorkTree[] {
  const own = turnRoot === undefined ? treeAround(cwd) : workTreeAt(turnRoot);
  const folders = effect.kind === "edit" ? effect.files.map((file) => dirname(file)) : [cwd];
  const trees = [...new Set(folders)].flatMap((folder) => {
    const tree = treeAround(folder);
    const isNested = own && tree?.root.startsWith(`${own.root}/`) && tree.gitDir === tree.commonDir;
    return (isNested ? own : tree) ?? [];
  });
  return [...new Map(trees.map((tree) => [tree.root, tree])).values()];
}

/** Gives the agent's hook a signal that fires when the snapshots have taken too long. */
function budget(): AbortSignal {
  const late = new AbortController();
  const tooSlow = new TooLarge(`it took over ${BUDGET_MS / 1000} s; the next goes on from there`);
  AbortSignal.timeout(BUDGET_MS).addEventListener("abort", () => late.abort(tooSlow));
  return late.signal;
}

/** Records one event of a session, in each work tree that it concerns. */
export class SessionRecorder {
  readonly signal = budget();
  /** The first. Each is also noted on its turn. */
  failure?: UserError;

  constructor(
    private readonly store: Store,
    private readonly session: SessionName,
    private readonly cwd: string,
    /** When the event happened. */
    private readonly at: number,
  ) {}

  #isRecorded(tree: WorkTree | undefined): tree is WorkTree {
    return !!tree && !exclusionTest(this.store.settings.activity)(tree.root);
  }

  async #within(
    tree: WorkTree | undefined,
    action: (recorder: TurnRecorder) => Promise<void>,
  ): Promise<void> {
    if (!this.#isRecorded(tree)) return;
    const { store, session, cwd, at } = this;
    try {
      using snapshots = await Snapshots.of(store, tree, this.signal);
      await action(new TurnRecorder(snapshots, session, cwd, at));
    } catch (error) {
      for (const turn of openTurns(store, session).filter(({ root }) => root === tree.root)) {
        updateTurn(store, turn, { error: messageOf(error), seen_seq: null, seen_at: null });
        if (error instanceof TooLarge) updateTurn(store, turn, { is_given_up: 1 });
      }
      const hint = error instanceof UserError ? error.hint : undefined;
      this.failure ??= new UserError(`no checkpoint of ${tree.root}: ${messageOf(error)}`, hint);
    }
  }

  async startTurn(prompt: string | null): Promise<void> {
    const { store, session: { agent, id }, cwd, at } = this;
    const tree = treeAround(cwd);
    if (!this.#isRecorded(tree)) return;
    // Before the wait for the lock: with no turn, its calls would count for the prompt before.
    const start_seq = stateOf(store, tree).seq;
    addTurn(store, { root: tree.root, agent, session: id, cwd, at, prompt, start_seq });
    await this.#within(tree, (recorder) => recorder.start());
  }

  /** A call that begins, or with `result` one that is over. */
  async call(call: ToolCall, result?: ToolResult): Promise<void> {
    const { store, session, cwd } = this;
    store.run("INSERT OR IGNORE INTO reporting_agents VALUES (?)", session.agent);
    const effect = effectOf(call, cwd);
    if (!effect) return;
    const outcome = result && { durationMs: result.durationMs, hasFailed: result.failed };
    const turns = openTurns(store, session);
    for (const tree of treesOf(effect, cwd, turns[0]?.root)) {
      if (turns.some(({ root, is_given_up }) => root === tree.root && is_given_up)) continue;
      await this.#within(
        tree,
        (recorder) =>
          outcome
            ? recorder.afterCall(keyOf(call), effect, outcome)
            : recorder.beforeCall(keyOf(call), effect),
      );
    }
  }

  /** `isOnTime` is false where they stopped unheard, some time before this event. */
  async endTurns(isOnTime: boolean): Promise<void> {
    for (const turn of openTurns(this.store, this.session)) {
      await this.#within(workTreeAt(turn.root), (recorder) => recorder.end(isOnTime));
      updateTurn(this.store, turn, { ended_at: this.at });
    }
  }
}
