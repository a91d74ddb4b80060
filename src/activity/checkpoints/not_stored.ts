import { ignoreRules } from "./capture/ignore_rules.ts";
import type { Memory } from "./capture/look.ts";
import { gitIn, outputFields } from "./git.ts";
import type { Store } from "./store/store.ts";
import type { Skipped } from "./store/turns.ts";
import type { WorkTree } from "../../support/git.ts";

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
