// What `doctor` and `checkpoints` tell of the store: its size, its failures and what it leaves out.

import { type WorkTree, workTreeAt } from "../../support/git.ts";
import type { Memory } from "./capture/look.ts";
import { ignoreRules } from "./capture/storable_files.ts";
import { gitIn, outputFields, outputText } from "./git.ts";
import type { CheckpointSettings } from "./settings.ts";
import { Store } from "./store/store.ts";
import type { Skipped } from "./store/turns.ts";

interface StoreHealth {
  checkpoints: number;
  /** Of the stored files. */
  bytes: number;
  /** The work trees that are still there, each as of its latest snapshot. */
  trees: { root: string; failure: string | null; skipped: Skipped[] }[];
}

export async function storeHealth(settings: CheckpointSettings): Promise<StoreHealth> {
  const health: StoreHealth = { checkpoints: 0, bytes: 0, trees: [] };
  using store = Store.openIfAny(settings);
  if (!store) return health;
  health.checkpoints = store.first<{ n: number }>("SELECT count(*) AS n FROM turns")!.n;
  type Row = { root: string; failure: string | null; memory: string | null };
  for (const { root, failure, memory } of store.all<Row>("SELECT * FROM work_trees")) {
    const shadow = store.shadowOf(root);
    const counts = shadow.exists() ? outputText(await shadow.git(["count-objects", "-v"])) : "";
    for (const [, kib] of counts.matchAll(/^size\S*: (\d+)/gm)) health.bytes += Number(kib) * 1024;
    const skipped = memory ? (JSON.parse(memory) as Memory).skipped : [];
    if (workTreeAt(root)) health.trees.push({ root, failure, skipped });
  }
  return health;
}

/** What the work tree holds and its checkpoints do not. A whole folder is one entry. */
export async function notStored(store: Store, tree: WorkTree): Promise<Skipped[]> {
  const sql = "SELECT memory FROM work_trees WHERE root = ? AND memory IS NOT NULL";
  const row = store.first<{ memory: string }>(sql, tree.root);
  const shadow = store.shadowOf(tree.root);
  if (!row || !shadow.exists()) return [];
  const rules = await ignoreRules(store.settings, tree, gitIn(tree.root));
  const git = shadow.onWorkTree(shadow.indexPath);
  const matching = async (flags: string[]): Promise<string[]> =>
    outputFields(await git(["ls-files", "-z", "--others", "--ignored", "--directory", ...flags]));
  const all = await matching(rules.flags);
  const excluded = new Set(await matching(rules.ownFlags));
  return [
    ...(JSON.parse(row.memory) as Memory).skipped,
    ...all.filter((path) => !rules.isPrivate(path))
      .map((path) => ({ path, reason: excluded.has(path) ? "excluded" : "ignored" })),
  ];
}
