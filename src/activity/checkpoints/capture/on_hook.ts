// Turns a hook's event into snapshots, in each work tree that the event concerns.

import type { HookActivity, ToolCall, ToolResult } from "../../../agents/activity.ts";
import { readHookEvent } from "../../../agents/activity_hooks.ts";
import type { AgentName } from "../../../agents/names.ts";
import { messageOf, UserError } from "../../../support/errors.ts";
import { homeFolder } from "../../../support/folders.ts";
import { isLinked, realPath, treeAround, type WorkTree, workTreeAt } from "../../../support/git.ts";
import { fingerprint } from "../../../support/hash.ts";
import { type Fields, stringOf } from "../../../support/json_values.ts";
import { dirname, isAbsolute } from "../../../support/paths.ts";
import { exclusionTest, safeMessage, safeName } from "../../journal/privacy.ts";
import { expireIfDue } from "../forget.ts";
import type { CheckpointSettings } from "../settings.ts";
import { Store } from "../store/store.ts";
import { addTurn, openTurns, type SessionName, updateTurn } from "../store/turns.ts";
import { type Effect, effectOf } from "./call_effect.ts";
import { Snapshots, stateOf } from "./snapshot.ts";
import { TooLarge } from "./storable_files.ts";
import { TurnRecorder } from "./turn_recorder.ts";

/** The agent stands still meanwhile, and its client gives a hook 20 s. */
const BUDGET_MS = 12_000;

function keyOf({ id, name, input }: ToolCall): string {
  return fingerprint(id ?? name + JSON.stringify(input));
}

/** Each costs a snapshot, and the first of a work tree takes long. */
const MAX_TREES = 8;

/**
 * The work trees that a call works in, each with what the call can do there. A nested repository
 * is part of the one around it.
 */
function effectsByTree(effect: Effect, cwd: string, turnRoot?: string): [WorkTree, Effect][] {
  const own = turnRoot === undefined ? treeAround(cwd) : workTreeAt(turnRoot);
  const treeOf = (folder: string): WorkTree | undefined => {
    const tree = treeAround(folder);
    const isNested = own && tree?.root.startsWith(`${own.root}/`) && !isLinked(tree);
    return isNested ? own : tree;
  };
  const treesOf = (folders: string[]): WorkTree[] => {
    const trees = [...new Set(folders)].flatMap((folder) => treeOf(folder) ?? []);
    return [...new Map(trees.map((tree) => [tree.root, tree])).values()];
  };
  if (effect.kind === "edit") {
    return treesOf(effect.files.map(({ path }) => dirname(path))).map((tree) => [tree, effect]);
  }
  const { reach } = effect;
  const here = treeOf(cwd);
  // A repository at the home folder holds dotfiles, and a snapshot of it would hold everything.
  const isWanted = ({ root }: WorkTree): boolean =>
    root === here?.root || root !== realPath(homeFolder());
  const named = reach.targets.map(({ path, from }) => from ? path : dirname(path));
  const running = reach.folders.map((folder) => treesOf([folder]).find(isWanted) ?? here);
  return treesOf([cwd, ...reach.folders, ...named]).filter(isWanted).slice(0, MAX_TREES).map(
    (tree) => {
      const runsThere = (running.length > 0 ? running : [here]).some((it) =>
        it?.root === tree.root
      );
      const others = runsThere ? reach.others : "none";
      return [tree, {
        kind: "run",
        reach: { ...reach, others, bringsIn: runsThere && reach.bringsIn },
      }];
    },
  );
}

/** Gives the agent's hook a signal that fires when the snapshots have taken too long. */
function budget(): AbortSignal {
  const late = new AbortController();
  const tooSlow = new TooLarge(`it took over ${BUDGET_MS / 1000} s; the next goes on from there`);
  AbortSignal.timeout(BUDGET_MS).addEventListener("abort", () => late.abort(tooSlow));
  return late.signal;
}

/** Records one event of a session, in each work tree that it concerns. */
class SessionRecorder {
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
    const whole = await effectOf(call, cwd);
    if (!whole) return;
    const outcome = result && { durationMs: result.durationMs, hasFailed: result.failed };
    const turns = openTurns(store, session);
    for (const [tree, effect] of effectsByTree(whole, cwd, turns[0]?.root)) {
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

type Step = "start" | "end" | "late end";

function stepOf(activity: HookActivity, eventName: string, payload: Fields): Step | undefined {
  const { parentId, message, status, isReminder } = activity;
  if (parentId) return undefined;
  // A wake-up is a prompt that nobody typed.
  const isWakeUp = eventName === "UserPromptSubmit" && stringOf(payload.prompt) !== undefined;
  if (message?.kind === "prompt" || isWakeUp) return "start";
  if (status === "ended" || isReminder) return "late end";
  return status === "idle" || status === "error" ? "end" : undefined;
}

/** Takes the snapshots that a hook's event calls for. If one fails, it throws after the rest. */
export async function checkpointHook(
  settings: CheckpointSettings,
  agent: AgentName,
  eventName: string,
  payload: Fields,
  at = Date.now(),
): Promise<void> {
  const activity = await readHookEvent(agent, eventName, payload);
  if (!activity || !settings.checkpoints || activity.asksApproval) return;
  const { call, result, message } = activity;
  const step = stepOf(activity, eventName, payload);
  const cwd = activity.cwd && isAbsolute(activity.cwd) ? activity.cwd : Deno.cwd();
  const isExcluded = exclusionTest(settings.activity);
  if (!step && !call || [cwd, Deno.env.get("CLAUDE_PROJECT_DIR")].some(isExcluded)) return;

  using store = Store.open(settings);
  const session = { agent, id: safeName(activity.parentId ?? activity.id) };
  const recorder = new SessionRecorder(store, session, safeName(cwd), at);
  if (call) await recorder.call(call, result);
  if (step) await recorder.endTurns(step === "end");
  if (step === "start") {
    const prompt = message && safeMessage(settings.activity, "prompt", message.text).text;
    await recorder.startTurn(prompt ?? null);
  }
  if (recorder.failure) throw recorder.failure;
  if (step === "end") await expireIfDue(store, recorder.signal);
}
