// OTLP does not say who passed a span on. A receiver that hands our own spans back feeds us.

import { readMeta } from "../../activity/journal/database.ts";
import { rowsOf } from "../../support/store/database.ts";
import { spanIds } from "../../activity/traces/span.ts";
import { fingerprint } from "../../support/hash.ts";
import type { Pass } from "./pass.ts";

/** Twice the longest that OpenTelemetry's batching holds a span by default. */
const ECHO_MS = 10_000;

/** Sends one span to find out, and is undefined until that has had time to come back. */
export async function feedsUs(pass: Pass): Promise<boolean | undefined> {
  const { db, cursor, outbox, target, journalId } = pass;
  const [mark, probe] = [`echo:${target.name}`, fingerprint(`${journalId} ${target.url}`)];
  if (cursor.get("probe") !== probe) {
    rowsOf(db, "DELETE FROM meta WHERE key = ?", [mark]);
    const now = Date.now();
    await outbox.add({ owner: "probe", key: probe }, {
      service: "agent-watcher",
      ...spanIds(probe, probe),
      name: "loop check",
      startMs: now,
      endMs: now,
      attributes: {},
    });
    await outbox.flush();
    cursor.set({ probe, probed_at: Date.now() });
  }
  if (readMeta(db, mark) !== undefined) return true;
  return Math.abs(Date.now() - Number(cursor.get("probed_at"))) < ECHO_MS ? undefined : false;
}
