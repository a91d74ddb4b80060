// What a request costs, and filling that in for the journal's rows.

import type { DatabaseSync } from "node:sqlite";
import { writeFileAtomic } from "../../support/atomic_file.ts";
import { readRegularText } from "../../support/files.ts";
import { fingerprint } from "../../support/hash.ts";
import { load } from "../../support/own_files.ts";
import { columnOf, inTransaction, rowsOf } from "../../support/store/database.ts";
import { storePath, STORES } from "../../support/store/stores.ts";
import { readMeta, writeMeta } from "./database.ts";
import { pricesVersion, readRefreshedList } from "./price_list.ts";
import type { LoggedRequest } from "./scan/batch.ts";
import type { JournalSettings, ModelPrice } from "./settings.ts";

/** The rates for a request whose whole input is longer than `above` tokens. */
export type Tier = ModelPrice & {
  above: number;
  /** US dollars for one search of the web. */
  search?: number;
};

export interface PricePeriod {
  /** When these prices took effect. */
  from?: number;
  /** The part of the UTC day in which they hold, in milliseconds. It may wrap past midnight. */
  hours?: [number, number];
  tiers: Tier[];
}

/** Each model's periods, oldest first. A model with none is unpriced. */
export type PriceList = Map<string, PricePeriod[]>;

interface Request {
  time: number;
  /** Without cache reads and writes. */
  input: number;
  output: number;
  cacheRead: number;
  cacheWrite: number;
  /** The part of `cacheWrite` that is kept for an hour. */
  cacheWrite1h: number;
  /** The sum of many requests, whose size says nothing about their tier. */
  isSum: boolean;
  webSearches?: number;
  region?: "us" | null;
}

const DAY_MS = 86_400_000;
/**
 * Anthropic's rate for every kind of token that is kept to the United States, on top of fast mode
 * and long context. It needs no list of models: those before Claude 4.6 refuse such a request.
 */
const US_ONLY_RATE = 1.1;

function holdsAt({ from, hours }: PricePeriod, time: number): boolean {
  if (!hours) return from === undefined || time >= from;
  const [start, end] = hours;
  const clock = time % DAY_MS;
  return end < start ? clock >= start || clock < end : clock >= start && clock < end;
}

/** US dollars for one request, or null for an unpriced model. */
export function costOf(periods: PricePeriod[], request: Request): number | null {
  if (periods.length === 0) return null;
  const { tiers } = periods.findLast((period) => holdsAt(period, request.time)) ?? periods[0];
  const size = request.isSum ? 0 : request.input + request.cacheRead + request.cacheWrite;
  const rates = tiers.findLast(({ above }) => size > above) ?? tiers[0];
  const writeRate = rates.cache_write ?? rates.input;
  const perMillion = request.input * rates.input +
    request.output * rates.output +
    request.cacheRead * (rates.cache_read ?? rates.input) +
    (request.cacheWrite - request.cacheWrite1h) * writeRate +
    request.cacheWrite1h * (rates.cache_write_1h ?? writeRate);
  const regionRate = request.region === "us" ? US_ONLY_RATE : 1;
  return perMillion * regionRate / 1e6 + (request.webSearches ?? 0) * (rates.search ?? 0);
}

/** `claude-opus-9[1m]` is that model with a longer context. */
export function withoutContextSize(model: string): string {
  return model.replace(/\[\d+[km]\]/i, "");
}

/** An override for `claude-opus-9` also covers `anthropic/claude-opus-9-20270101`. */
function overrideOf(model: string, overrides: Record<string, ModelPrice>): ModelPrice | undefined {
  const bare = model.slice(model.lastIndexOf("/") + 1);
  const undated = withoutContextSize(bare).replace(/[-@]20\d\d-?\d\d-?\d\d$/, "");
  const entries = Object.entries(overrides);
  return [model, bare, withoutContextSize(bare), undated]
    .map((name) => entries.find(([key]) => key.toLowerCase() === name.toLowerCase())?.[1])
    .find(Boolean);
}

function readCache(path: string, version: string): PriceList {
  try {
    const cached = JSON.parse(readRegularText(path));
    return new Map(cached.version === version ? cached.models : []);
  } catch {
    return new Map();
  }
}

/** The list prices of `models`. The library is loaded only for a model that is not in the cache. */
async function listPrices(models: string[], stateDir: string): Promise<PriceList> {
  const path = storePath(stateDir, STORES.prices);
  const version = pricesVersion(stateDir);
  const prices = readCache(path, version);
  const missing = models.filter((model) => !prices.has(model));
  if (missing.length === 0) return prices;

  const { lookUpAll } = await load<typeof import("./prices_catalog.ts")>(
    "./prices_catalog.ts",
    import.meta.url,
  );
  for (const [model, periods] of await lookUpAll(missing, readRefreshedList(stateDir))) {
    prices.set(model, periods);
  }
  try {
    const text = JSON.stringify({ version, models: [...prices] });
    writeFileAtomic(path, text, { mode: 0o600, durable: false });
  } catch { /* only slower without it */ }
  return prices;
}

/** The prices of `models`: the config's where it has any, and else the list prices. */
export async function loadPrices(
  models: string[],
  overrides: Record<string, ModelPrice>,
  stateDir: string,
): Promise<PriceList> {
  const listed = await listPrices(models, stateDir);
  return new Map(models.map((model) => {
    const override = overrideOf(model, overrides);
    return [model, override ? [{ tiers: [{ ...override, above: 0 }] }] : listed.get(model)!];
  }));
}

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
