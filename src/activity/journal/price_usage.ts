import type { DatabaseSync } from "node:sqlite";
import { fingerprint } from "../../support/hash.ts";
import { columnOf, inTransaction, rowsOf } from "../../support/store/database.ts";
import { readMeta, writeMeta } from "./database.ts";
import { pricesVersion } from "./price_list.ts";
import { costOf, loadPrices, type PriceList, type Request } from "./prices.ts";
import type { LoggedRequest } from "./scan/batch.ts";
import type { JournalSettings } from "./settings.ts";

/** Small enough that no other writer waits long. */
const BATCH_SIZE = 5000;

/** What a request is priced as: `anthropic/claude-opus-9-fast`. */
const PRICED_AS = "concat_ws('/', provider, model || coalesce('-' || speed, ''))";

function pricedAs({ usage: { provider, model = "unknown", speed } }: LoggedRequest): string {
  return (provider ? `${provider}/` : "") + model + (speed ? `-${speed}` : "");
}

const NEXT_BATCH = `
  SELECT id, ${PRICED_AS} AS name, at AS time, input_tokens AS input, output_tokens AS output,
    cache_read_tokens AS cacheRead, cache_write_tokens AS cacheWrite,
    cache_write_1h_tokens AS cacheWrite1h, is_sum AS isSum, web_searches AS webSearches, region
  FROM usage WHERE priced = 0 AND id > ? ORDER BY id LIMIT ${BATCH_SIZE}`;

function forgetOtherPrices(db: DatabaseSync, settings: JournalSettings): void {
  const current = fingerprint(
    JSON.stringify([pricesVersion(settings.stateDir), settings.activity.prices]),
  );
  if (readMeta(db, "prices") === current) return;
  inTransaction(db, () => {
    db.exec("UPDATE usage SET priced = 0 WHERE priced = 1");
    writeMeta(db, "prices", current);
  });
}

/** Returns the last id that it read. A model that a scan has just brought waits for next time. */
function priceBatch(db: DatabaseSync, prices: PriceList, after: number): number | undefined {
  const update = db.prepare("UPDATE usage SET cost_usd = ?, priced = 1 WHERE id = ?");
  const requests = rowsOf<Request & { id: number; name: string }>(db, NEXT_BATCH, [after]);
  for (const request of requests) {
    const periods = prices.get(request.name);
    if (periods) update.run(costOf(periods, request), request.id);
  }
  return requests.at(-1)?.id;
}

/** Fills in `usage.cost_usd`: for new requests, and for all of them when prices have changed. */
export async function priceUsage(db: DatabaseSync, settings: JournalSettings): Promise<void> {
  forgetOtherPrices(db, settings);
  const names = columnOf<string>(db, `SELECT DISTINCT ${PRICED_AS} FROM usage WHERE priced = 0`);
  if (names.length === 0) return;
  const prices = await loadPrices(names, settings.activity.prices, settings.stateDir);
  for (let after: number | undefined = 0; after !== undefined;) {
    after = inTransaction(db, () => priceBatch(db, prices, after!));
  }
}

/** Gives what prices requests before they are stored, which saves writing each of them twice. */
export function requestPricer(
  db: DatabaseSync,
  settings: JournalSettings,
): (requests: LoggedRequest[]) => Promise<void> {
  forgetOtherPrices(db, settings);
  const known: PriceList = new Map();
  return async (requests) => {
    for (const request of requests) {
      const name = pricedAs(request);
      if (!known.has(name)) {
        const prices = await loadPrices([name], settings.activity.prices, settings.stateDir);
        known.set(name, prices.get(name)!);
      }
      const { cacheWrite1h = 0, isSum = false } = request.usage;
      const priced = { ...request.usage, cacheWrite1h, isSum, time: request.at };
      request.cost = costOf(known.get(name)!, priced);
    }
  };
}
