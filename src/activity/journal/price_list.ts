// Which list prices are in force: the built-in ones, or a newer list that `prices --refresh` kept.
// That file is a line of header and a line of providers, so the header is read without the rest.
import { writeFileAtomic } from "../../support/atomic_file.ts";
import { unlessMissing } from "../../support/errors.ts";
import { openIfRegular, readRegularText } from "../../support/files.ts";
import { fingerprint } from "../../support/hash.ts";
import { readAt } from "../../support/read_lines.ts";
import { storePath, STORES } from "../../support/store/stores.ts";

/** The pinned library, which a test holds these to, and the day of its release. */
export const BUILT_IN = { library: "0.1.13", asOf: "2026-10-15" };
/** Raise it when `prices_catalog.ts` gives other answers. */
const CATALOG_VERSION = 2;
const FORMAT_VERSION = STORES.priceList.version;
const MAX_HEADER_BYTES = 256;
const DAY_MS = 86_400_000;

interface Header {
  v: number;
  as_of: string;
  /** That of the release that refreshed it. */
  library: string;
  digest: string;
  /** Of the second line. */
  bytes: number;
}

interface PricesAge {
  source: "built-in" | "refreshed";
  /** A day, in UTC. */
  as_of: string;
  age_days: number;
}

function pathIn(stateDir: string): string {
  return storePath(stateDir, STORES.priceList);
}

/** Undefined where the list is missing, cut short, or older than the one that an upgrade brought. */
function headerInForce(stateDir: string): Header | undefined {
  try {
    using file = openIfRegular(pathIn(stateDir));
    if (!file) return undefined;
    const [line] = new TextDecoder().decode(readAt(file, 0, MAX_HEADER_BYTES)).split("\n");
    const header: Header = JSON.parse(line);
    const isWhole = file.statSync().size === line.length + header.bytes + 2;
    const isNewer = header.library === BUILT_IN.library || header.as_of >= BUILT_IN.asOf;
    return header.v === FORMAT_VERSION && isWhole && isNewer ? header : undefined;
  } catch {
    return undefined;
  }
}

/** Names the list prices without loading them. */
export function pricesVersion(stateDir: string): string {
  const parts = [BUILT_IN.library, CATALOG_VERSION, headerInForce(stateDir)?.digest];
  return parts.filter(Boolean).join(" ");
}

export function pricesAge(stateDir: string): PricesAge {
  const header = headerInForce(stateDir);
  const as_of = header?.as_of ?? BUILT_IN.asOf;
  const age_days = Math.max(0, Math.floor((Date.now() - Date.parse(as_of)) / DAY_MS));
  return { source: header ? "refreshed" : "built-in", as_of, age_days };
}

/** `Prices are as of 2026-10-15 (built-in, 70 days old).` */
export function describeAge({ source, as_of, age_days }: PricesAge): string {
  const age = age_days === 0 ? "today" : age_days === 1 ? "1 day old" : `${age_days} days old`;
  return `Prices are as of ${as_of} (${source}, ${age}).`;
}

/** The providers of the refreshed list, if that is in force and can be read. */
export function readRefreshedList(stateDir: string): unknown {
  const header = headerInForce(stateDir);
  const line = header && unlessMissing(() => readRegularText(pathIn(stateDir)).split("\n")[1]);
  return line && fingerprint(line) === header.digest ? JSON.parse(line) : undefined;
}

export function keepRefreshedList(stateDir: string, providers: unknown): void {
  const line = JSON.stringify(providers);
  const header: Header = {
    v: FORMAT_VERSION,
    as_of: new Date().toISOString().slice(0, 10),
    library: BUILT_IN.library,
    digest: fingerprint(line),
    bytes: new TextEncoder().encode(line).length,
  };
  writeFileAtomic(pathIn(stateDir), `${JSON.stringify(header)}\n${line}\n`, { mode: 0o600 });
}

export function forgetRefreshedList(stateDir: string): void {
  unlessMissing(() => Deno.removeSync(pathIn(stateDir)));
}
