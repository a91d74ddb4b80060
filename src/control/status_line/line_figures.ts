// A status line is drawn all the time, so this reads the journal as it is, and imports little.

import { DatabaseSync } from "node:sqlite";
import { quotaFolder, readQuotaNote } from "../../activity/journal/note_quota.ts";
import { rowsOf } from "../../support/store/database.ts";
import { spanAround } from "../../support/calendar.ts";
import { listQuota, type Quota } from "../../activity/reports/quota.ts";
import { type Spend, SPEND_COLUMNS } from "../../activity/reports/spend.ts";
import type { DeliverySettings } from "../delivery/settings.ts";
import { countOpenPings } from "./open_pings.ts";
import { type Waiting, whoWaits } from "./waiting.ts";
import { listFolder } from "../../support/folder_entries.ts";

/** A reader is held up only for the moment in which the last writer closes. */
const BUSY_TIMEOUT_MS = 200;

export type QuotaFigure = Pick<
  Quota,
  "agent" | "account" | "limit" | "window_minutes" | "used_percent"
>;

/** What `status --line` shows. */
export interface LineFigures {
  waiting: Waiting[];
  open_pings: number;
  today: Pick<Spend, "cost_usd" | "unpriced_tokens">;
  /** The windows that have not reset since they were seen. */
  quota: QuotaFigure[];
}

/** The journal's windows, and over them those that a status line has noted since. */
function currentQuota(db: DatabaseSync | undefined, stateDir: string): QuotaFigure[] {
  const known = (db ? listQuota(db) : []).filter(({ estimated }) => !estimated)
    .map((it) => ({ ...it, at: Date.parse(it.seen_at) }));
  const folder = quotaFolder({ stateDir });
  const noted = (listFolder(folder))
    .flatMap(({ name }) => name.endsWith(".json") && readQuotaNote(`${folder}/${name}`) || [])
    .flatMap(({ agent, account = null, at, windows }) =>
      windows.filter(({ resetsAt, minutes }) => (resetsAt ?? at + minutes * 60_000) > Date.now())
        .map(({ limit = null, minutes: window_minutes, usedPercent: used_percent }) => (
          { agent, account, limit, window_minutes, used_percent, at }
        ))
    );
  const latest = new Map<string, QuotaFigure>();
  for (const window of [...known, ...noted].sort((a, b) => a.at - b.at)) {
    const { agent, account, limit, window_minutes, used_percent } = window;
    const key = [agent, account, limit, `${window_minutes}`.padStart(9)].join("\n");
    latest.set(key, { agent, account, limit, window_minutes, used_percent });
  }
  return [...latest.keys()].sort().map((key) => latest.get(key)!);
}

function figuresOf(
  db: DatabaseSync | undefined,
  stateDir: string,
): Omit<LineFigures, "open_pings"> {
  const { since, until } = spanAround(Date.now(), "day");
  const sql = `SELECT ${SPEND_COLUMNS} FROM usage WHERE at >= ? AND at < ?`;
  const { cost_usd = null, unpriced_tokens = 0 } = db
    ? rowsOf<Spend>(db, sql, [since, until])[0]
    : {};
  return {
    waiting: whoWaits(db, stateDir),
    today: { cost_usd, unpriced_tokens },
    quota: currentQuota(db, stateDir),
  };
}

/** A journal that is missing, busy or of another release counts as empty. */
export async function lineFigures(
  settings: Pick<DeliverySettings, "inboxDir" | "stateDir">,
  inbox: string,
): Promise<LineFigures> {
  const { stateDir } = settings;
  const open_pings = await countOpenPings(settings, inbox);
  try {
    const options = { readOnly: true, timeout: BUSY_TIMEOUT_MS };
    using db = new DatabaseSync(`${stateDir}/journal.db`, options);
    return { open_pings, ...figuresOf(db, stateDir) };
  } catch {
    return { open_pings, ...figuresOf(undefined, stateDir) };
  }
}
