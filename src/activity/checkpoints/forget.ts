import { unlessMissing } from "../../support/errors.ts";
import { pathWithin } from "../../support/git.ts";
import { join } from "../../support/paths.ts";
import { exclusionTest } from "../journal/privacy.ts";
import type { PruneOptions } from "../journal/prune.ts";
import { projectOf } from "../journal/store/project.ts";
import { GitError, inputFields, outputText } from "./git.ts";
import { type CheckpointSettings, writersFolder } from "./settings.ts";
import { blobOf, type Change } from "./store/entries.ts";
import type { Shadow } from "./store/shadow.ts";
import { Store } from "./store/store.ts";
import type { Turn } from "./store/turns.ts";

const DAY_MS = 24 * 3600_000;

type TurnOutline = Pick<Turn, "number" | "root" | "agent" | "session" | "cwd" | "at">;

const OUTLINE = "SELECT number, root, agent, session, cwd, coalesce(ended_at, at) AS at FROM turns";

/** Deletes every object that no checkpoint of this work tree needs, or the whole store of it. */
async function tidy(store: Store, root: string, signal?: AbortSignal): Promise<void> {
  const shadow = store.shadowOf(root, signal);
  using _lock = await shadow.lock();
  const turns = store.all<Turn>("SELECT * FROM turns WHERE root = ?", root);
  if (turns.length === 0) {
    shadow.remove();
    return store.run("DELETE FROM work_trees WHERE root = ?", root);
  }
  // A change matters to the turns that claim it, and to those during which it was seen.
  store.run(
    `DELETE FROM changes WHERE root = ?1 AND id NOT IN (SELECT change FROM claims) AND id NOT IN (
       SELECT changes.id FROM turns JOIN changes USING (root)
       WHERE root = ?1 AND seq > start_seq AND seq <= coalesce(end_seq, 1e18))`,
    root,
  );
  if (!shadow.exists()) return;
  if (shadow.removeDamaged()) shadow.forgetIndex();
  const { snapshot } = store.first<{ snapshot: string | null }>(
    "SELECT snapshot FROM work_trees WHERE root = ?",
    root,
  )!;
  const trees = [snapshot, ...turns.flatMap((turn) => [turn.start_snapshot, turn.end_snapshot])];
  const blobs = store.all<Change>("SELECT before, after FROM changes WHERE root = ?", root)
    .flatMap(({ before, after }) => [blobOf(before), blobOf(after)]);
  // After damage a snapshot may lack files, and git would refuse to keep it. No rewind needs one.
  await keepOnly(shadow, [...trees, ...blobs]).catch((error) => {
    if (!(error instanceof GitError)) throw error;
    shadow.forgetIndex();
    return keepOnly(shadow, blobs);
  });
}

async function keepOnly(shadow: Shadow, objects: (string | null | undefined)[]): Promise<void> {
  const ids = [...new Set(objects)].filter(Boolean);
  const facts = await shadow.git(["cat-file", "--batch-check=%(objecttype) %(objectname)"], {
    stdin: ids.map((id) => `${id}\n`).join(""),
  });
  const entries = Array.from(
    outputText(facts).matchAll(/^(tree|blob) (\w+)$/gm),
    ([line, type, id]) => `${type === "tree" ? "040000" : "100644"} ${line}\t${id}`,
  );
  const kept = outputText(await shadow.git(["mktree", "-z"], { stdin: inputFields(entries) }));
  // Only the holder of our lock writes the ref, so git's own lock on it is one that a kill left.
  // The ref itself may be empty after a power cut.
  for (const name of ["refs/kept.lock", "refs/kept"]) {
    unlessMissing(() => Deno.removeSync(join(shadow.folder, name)));
  }
  await shadow.git(["update-ref", "refs/kept", kept]);
  await shadow.git(["repack", "-adqn", "--window=0", "--no-write-bitmap-index"]);
  await shadow.git(["prune", "--expire=now"]);
}

/** Deletes these checkpoints, and the content that only they held. */
async function forgetTurns(
  store: Store,
  turns: readonly TurnOutline[],
  signal?: AbortSignal,
): Promise<void> {
  const roots = new Set(turns.map(({ root }) => root));
  store.together(() => {
    for (const { number } of turns) store.run("DELETE FROM turns WHERE number = ?", number);
    // So that a tidying which is cut short is done again.
    for (const root of roots) store.run("UPDATE work_trees SET is_untidy = 1 WHERE root = ?", root);
  });
  unlessMissing(() => Deno.removeSync(writersFolder(store.settings), { recursive: true }));
  const untidy = store.all<{ root: string }>("SELECT root FROM work_trees WHERE is_untidy");
  for (const { root } of untidy) {
    await tidy(store, root, signal);
    store.run("UPDATE work_trees SET is_untidy = 0 WHERE root = ?", root);
  }
  if (untidy.length > 0) store.db.exec("PRAGMA wal_checkpoint(TRUNCATE)");
}

/** Deletes the checkpoints of the sessions with no turn since `before`, and gives their number. */
export async function pruneCheckpoints(
  settings: CheckpointSettings,
  { before, dryRun, filter = {} }: PruneOptions,
): Promise<number> {
  using store = Store.openIfAny(settings);
  if (!store) return 0;
  const { agent, project, since = 0, until = Infinity } = filter;
  const isInProject = ({ cwd }: TurnOutline): boolean =>
    project === undefined ||
    (project.startsWith("/")
      ? pathWithin(join(project), `${cwd}/`) !== undefined
      : projectOf(cwd).toLowerCase() === project.toLowerCase());
  const sessions = Map.groupBy(
    store.all<TurnOutline>(OUTLINE),
    (it) => `${it.agent} ${it.session}`,
  );
  const old = [...sessions.values()].filter((turns) =>
    turns[0].agent === (agent ?? turns[0].agent) && turns.some(isInProject) &&
    turns.every(({ at }) => at < before) && turns.at(-1)!.at >= since && turns[0].at < until
  ).flat();
  if (!dryRun) await forgetTurns(store, old);
  return old.length;
}

/** Deletes what is older than `keep_days`, and what `activity.exclude` has come to cover. */
export async function expire(store: Store, signal?: AbortSignal): Promise<void> {
  const { checkpoints, activity } = store.settings;
  const before = checkpoints ? Date.now() - checkpoints.keepDays * DAY_MS : 0;
  const isExcluded = exclusionTest(activity);
  store.run("UPDATE work_trees SET expired_at = ?", Date.now());
  const expired = store.all<TurnOutline>(OUTLINE)
    .filter(({ at, root, cwd }) => at < before || isExcluded(root) || isExcluded(cwd));
  await forgetTurns(store, expired, signal);
}

/** Once a day, so that the store is bounded with no collector running. */
export async function expireIfDue(store: Store, signal: AbortSignal): Promise<void> {
  const isDue = store.first("SELECT 1 FROM work_trees WHERE expired_at < ?", Date.now() - DAY_MS);
  if (isDue) await expire(store, signal);
}
