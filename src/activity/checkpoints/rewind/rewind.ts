import { UserError } from "../../../support/errors.ts";
import { treeAround, workTreeAt } from "../../../support/git.ts";
import { type Snapshot, Snapshots } from "../capture/snapshot.ts";
import { lastChangingTurn } from "../list.ts";
import { type CheckpointSettings, requireOn } from "../settings.ts";
import { addChange, changesOf, claim, STRENGTH } from "../store/changes.ts";
import type { Change } from "../store/entries.ts";
import { Store } from "../store/store.ts";
import {
  addTurn,
  findTurn,
  gitFolderStamp,
  lastTurn,
  noSuchCheckpoint,
  type Skipped,
  type Turn,
  updateTurn,
} from "../store/turns.ts";
import { type Plan, planRewind } from "./plan.ts";
import { writeFiles } from "./write_files.ts";

interface RewindOptions {
  dryRun?: boolean;
  /** Also takes back the changes that may be someone else's. */
  withUnsure?: boolean;
  /** Goes ahead in a repository that has taken the place of the checkpoint's. */
  force?: boolean;
  /** Where `last` is looked for. */
  folder?: string;
  /** Asked before anything is written. No lock is held meanwhile. */
  confirm?(plan: Plan): Promise<boolean> | boolean;
}

export interface Rewound {
  plan: Plan;
  /** Paths from the top of the work tree. In a dry run, what would be done. */
  restored: string[];
  deleted: string[];
  conflicts: Skipped[];
  /** The checkpoint that undoes it. Null where nothing was changed. */
  undo: string | null;
}

function outcome(plan: Plan, done: readonly Change[], undo: string | null): Rewound {
  const files = [...new Map(done.map(({ path, after }) => [path, after]))];
  const paths = (isKept: boolean): string[] =>
    files.filter(([, after]) => (after !== null) === isKept).map(([path]) => path).sort();
  return { plan, restored: paths(true), deleted: paths(false), conflicts: plan.conflicts, undo };
}

/** A rewind is a checkpoint of the session too, and that is how it is undone. */
async function carryOut(
  snapshots: Snapshots,
  now: Snapshot,
  plan: Plan,
  withUnsure: boolean,
): Promise<Rewound> {
  const { store } = snapshots;
  const { id, root, agent, session, cwd, start_seq, at } = plan.checkpoint;
  const last = lastTurn(store, { agent, id: session }, root);
  const killed = last?.rewound_to === id && last.ended_at === null ? last : undefined;
  if (plan.steps.length === 0 && !killed) return outcome(plan, [], null);

  // The way back is on disk before a file is touched.
  store.db.exec("PRAGMA synchronous = FULL");
  const turn: Turn = killed ?? addTurn(store, {
    root,
    agent,
    session,
    cwd,
    at: Date.now(),
    start_seq: now.seq,
    start_snapshot: now.id,
    rewound_to: id,
    rewound_to_seq: start_seq,
  });
  updateTurn(store, turn, {
    with_unsure: Number(withUnsure),
    plan: JSON.stringify(plan.steps.map(({ path, after }) => [path, after])),
  });
  const failed = await writeFiles(snapshots, plan.steps, at);
  const end = await snapshots.take();
  store.together(() => {
    snapshots.noteModes(plan.steps.map(({ path }) => path));
    const settled = new Set([...changesOf(store, turn), ...failed].map(({ path }) => path));
    // No snapshot saw these, since they are ignored now or were changed again at once.
    for (const step of plan.steps.filter(({ path }) => !settled.has(path))) {
      claim(store, turn, addChange(store, root, end.seq, step), STRENGTH.certain, false);
    }
    updateTurn(store, turn, { ended_at: Date.now(), end_seq: end.seq, end_snapshot: end.id });
  });
  const done = changesOf(store, turn);
  const conflicts = [...plan.conflicts, ...failed];
  return { ...outcome(plan, done, done.length > 0 ? turn.id : null), conflicts };
}

function rootAround(folder: string): string {
  const tree = treeAround(folder);
  if (tree) return tree.root;
  throw new UserError(
    `${folder} is not in a git repository, so "last" names no checkpoint`,
    "Run this in the project, or give an id from: agent-watcher checkpoints --all",
  );
}

/** Takes back what a session changed from the turn `reference` on. Undefined if it was declined. */
export async function rewind(
  settings: CheckpointSettings,
  reference: string,
  { dryRun, withUnsure = false, force, folder = Deno.cwd(), confirm }: RewindOptions = {},
): Promise<Rewound | undefined> {
  requireOn(settings);
  using store = Store.openIfAny(settings);
  if (!store) throw noSuchCheckpoint(reference);
  const checkpoint = reference === "last"
    ? lastChangingTurn(store, rootAround(folder), withUnsure)
    : findTurn(store, reference);
  const tree = workTreeAt(checkpoint.root);
  if (!tree) {
    throw new UserError(
      `${checkpoint.root} is not a git work tree any more`,
      "Put it back there, or run `git init` in that folder and add --force.",
    );
  }
  if (!force && checkpoint.git_folder && checkpoint.git_folder !== gitFolderStamp(tree.root)) {
    throw new UserError(
      `another repository is at ${tree.root} than when checkpoint ${checkpoint.id} was taken`,
      `If it is the same project, cloned or copied anew: agent-watcher rewind ${checkpoint.id} --force`,
    );
  }
  const withPlan = async <T>(use: (it: Snapshots, now: Snapshot, plan: Plan) => T) => {
    using snapshots = await Snapshots.of(store, tree);
    const now = await snapshots.takeFirst();
    return await use(snapshots, now, await planRewind(snapshots, now, checkpoint, withUnsure));
  };

  const shown = dryRun || confirm ? await withPlan((_snapshots, _now, plan) => plan) : undefined;
  if (dryRun) return outcome(shown!, shown!.steps, null);
  if (shown && shown.steps.length > 0 && !await confirm!(shown)) return undefined;
  return await withPlan((snapshots, now, plan) => {
    if (shown && JSON.stringify(shown.steps) !== JSON.stringify(plan.steps)) {
      throw new UserError("those files changed meanwhile, so nothing was done", "Run it again.");
    }
    return carryOut(snapshots, now, plan, withUnsure);
  });
}
