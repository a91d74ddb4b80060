// A span's row of `usage`, which may since have been merged with another observer's.

import type { DatabaseSync } from "node:sqlite";
import { rowsOf } from "../../../../support/store/database.ts";
import { OBSERVER_BITS } from "../../../journal/store/observers.ts";
import type { Node, Tree } from "./tree.ts";

interface UsageRow {
  id: number;
  seen_by: number;
}

const MERGED = `
  SELECT id, seen_by FROM usage WHERE session_id = ?1 AND seen_by & ?2
    AND (seen_by <> ?2 OR log_key LIKE 'left %')
    AND input_tokens + cache_read_tokens + cache_write_tokens = ?3 AND output_tokens = ?4
  ORDER BY abs(at - ?5) LIMIT 1`;
const LET_GO = `
  UPDATE usage SET seen_by = seen_by & ~?1, log_key = iif(log_key = ?2, 'left ' || id, log_key)
  WHERE id = ?3`;

export function usageKey(tree: Tree, { id }: Node): string {
  return `span ${tree.number} ${id}`;
}

export function observerOf({ facts }: Node): "span" | "library_span" {
  return facts.isLibrary ? "library_span" : "span";
}

export function usageRowOf(db: DatabaseSync, tree: Tree, node: Node): UsageRow | undefined {
  const { counted, end } = node.facts;
  if (!counted?.some(Boolean)) return undefined;
  const [input, output, cacheRead, cacheWrite] = counted;
  const [bit, prompt] = [OBSERVER_BITS[observerOf(node)], input + cacheRead + cacheWrite];
  const byKey = "SELECT id, seen_by FROM usage WHERE log_key = ?";
  return rowsOf<UsageRow>(db, byKey, [usageKey(tree, node)])[0] ??
    rowsOf<UsageRow>(db, MERGED, [node.sessionId, bit, prompt, output, end])[0];
}

/** Takes back what the span counted. Returns the other observers of its row, whose it then is. */
export function uncount(db: DatabaseSync, tree: Tree, node: Node): number {
  const row = usageRowOf(db, tree, node);
  if (!row) return 0;
  const bit = OBSERVER_BITS[observerOf(node)];
  if (row.seen_by === bit) rowsOf(db, "DELETE FROM usage WHERE id = ?", [row.id]);
  else rowsOf(db, LET_GO, [bit, usageKey(tree, node), row.id]);
  return row.seen_by & ~bit;
}
