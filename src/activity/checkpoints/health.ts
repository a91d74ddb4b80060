import type { Memory } from "./capture/look.ts";
import { outputText } from "./git.ts";
import type { CheckpointSettings } from "./settings.ts";
import { Store } from "./store/store.ts";
import type { Skipped } from "./store/turns.ts";
import { workTreeAt } from "../../support/git.ts";

export interface StoreHealth {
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
