// What each journal tool does. Loaded at the first call: most sessions never make one.
import type { DatabaseSync } from "node:sqlite";
import { catchUp } from "../activity/journal/catch_up.ts";
import { openJournal } from "../activity/journal/database.ts";
import { pricesAge } from "../activity/journal/price_list.ts";
import { maskerOf } from "../activity/journal/store/repeats.ts";
import { costs, namedRows } from "../activity/reports/costs.ts";
import { render } from "../activity/reports/export/document.ts";
import { sessionDocument } from "../activity/reports/export/session_document.ts";
import type { Filter } from "../activity/reports/filter.ts";
import { parseFilter, parsePeriod } from "../activity/reports/parse_filter.ts";
import { listPlans } from "../activity/reports/plans.ts";
import { listQuota } from "../activity/reports/quota.ts";
import { search } from "../activity/reports/search.ts";
import {
  countSessions,
  findSession,
  listSessions,
  type Session,
} from "../activity/reports/sessions.ts";
import { summarize, type Work } from "../activity/reports/summary.ts";
import { runReaders } from "../config/run_readers.ts";
import type { Settings } from "../config/settings.ts";
import { liveStatus, timelineWithPings } from "../control/delivery/session_pings.ts";
import { UserError } from "../support/errors.ts";
import { ownExecutable, startFolder } from "../support/self.ts";
import { formatListing, type Listing } from "./journal_answer.ts";
import type { ToolInputs, ToolName } from "./journal_tools.ts";

const SQL_ROWS = 200;
const OWN_COMMITS = 30;

interface Journal {
  db: DatabaseSync;
  settings: Settings;
  filter: Filter;
}

/** Leaves out the figures that cost a model more to read than they tell. */
function brief<Row extends Work | Session>(row: Row): Partial<Row> {
  const isDetail = (key: string, value: unknown): boolean =>
    /^(input|output|cache_\w+)_tokens$/.test(key) ||
    (!value &&
      /^(unpriced_tokens|usage_incomplete|subagents|errors|error_cause|resets_at|last_words)$/.test(
        key,
      ));
  return Object.fromEntries(Object.entries(row).filter((it) => !isDetail(...it))) as Partial<Row>;
}

function nextPage(offset: number, total: number): Listing["more"] {
  return (shown) => offset + shown < total && `There is more: pass offset ${offset + shown}.`;
}

/** In a process of its own, since ending that is the only way to stop a runaway statement. */
async function runSql({ configFile }: Settings, input: ToolInputs["query"]): Promise<Listing> {
  const { sql, ...filter } = input;
  const options = Object.entries({ ...filter, config: configFile, limit: SQL_ROWS + 1 })
    .flatMap(([name, value]) => value === undefined ? [] : `--${name}=${value}`);
  const { success, stdout, stderr } = await new Deno.Command(ownExecutable(), {
    args: ["query", "--json", ...options, ...sql ? ["--", sql] : ["--schema"]],
    cwd: startFolder(),
    stdin: "null",
  }).output();
  const decoder = new TextDecoder();
  if (!success) throw new UserError(decoder.decode(stderr).replace("agent-watcher: ", "").trim());
  const rows: object[] = JSON.parse(decoder.decode(stdout));
  return {
    rows: rows.slice(0, SQL_ROWS),
    maxTextLength: 2000,
    more: (shown) => shown < rows.length && `Cut after ${shown} rows: use LIMIT and OFFSET.`,
  };
}

type Queries = {
  [Name in ToolName]: (journal: Journal, input: ToolInputs[Name]) => Listing | Promise<Listing>;
};

const QUERIES: Queries = {
  status: async ({ db, settings, filter }) => ({
    rows: (await liveStatus(db, settings, filter)).map(brief),
  }),

  sessions: ({ db, filter }, { limit, offset }) => ({
    rows: listSessions(db, { ...filter, limit, offset }).map(brief),
    more: nextPage(offset, countSessions(db, filter)),
  }),

  timeline({ db, settings, filter }, { id, limit, offset, full }): Listing {
    const session = findSession(db, id, filter);
    const page = timelineWithPings(db, settings, session, { ...filter, limit, offset });
    const mask = maskerOf(db, session);
    return {
      about: { ...brief(session), steps: page.total, offset: page.offset },
      rows: page.steps.map(({ id: _, session_id, depth, output, files, ...step }) => ({
        ...step,
        // A ping comes from its inbox, where nothing is masked.
        text: step.kind === "ping" && step.text ? mask(step.text) : step.text,
        depth: depth || undefined,
        session_id: step.kind === "subagent" ? session_id : undefined,
        files: files?.length ? files : undefined,
        output: full || step.outcome === "error" ? output : undefined,
      })),
      maxTextLength: full ? 8000 : 300,
      more: nextPage(page.offset, page.total),
    };
  },

  search({ db, filter }, { text, kind, limit, offset }): Listing {
    const hits = search(db, text, { ...filter, kind, limit: limit + 1, offset });
    return {
      rows: hits.slice(0, limit).map(({ id: _id, highlights: _highlights, ...hit }) => hit),
      more: nextPage(offset, offset + hits.length),
    };
  },

  summary({ db, filter }, { period, compare }): Listing {
    const span = parsePeriod(period, filter);
    const { projects, ...about } = summarize(db, { ...filter, ...span }, compare);
    // A month of commits would crowd out the sessions.
    if (about.you) about.you.commits = about.you.commits.slice(-OWN_COMMITS);
    return { about, rows: projects.flatMap(({ sessions }) => sessions.map(brief)) };
  },

  costs({ db, settings, filter }, { by }): Listing {
    const report = costs(db, { ...filter, by });
    const { totals, unpriced_models } = report;
    const rows = namedRows(report, by);
    // If the answer is cut, the latest are the ones to keep.
    const isByTime = by === "day" || by === "week" || by === "month";
    const about = { totals, unpriced_models, prices_as_of: pricesAge(settings.stateDir).as_of };
    return { about, rows: isByTime ? rows.reverse() : rows };
  },

  async export({ db, settings, filter }, { id, limit }): Promise<Listing> {
    const session = findSession(db, id, filter);
    const timeline = timelineWithPings(db, settings, session, { ...filter, offset: -limit });
    const markdown = await render(sessionDocument(db, session, timeline, false), "md");
    return {
      rows: [{ id: session.id, markdown }],
      maxTextLength: 9000,
      more: () => "For all of it, run in a shell: agent-watcher export ID",
    };
  },

  quota: ({ db, filter }) => ({ rows: listQuota(db, filter) }),

  plans({ db, filter }, { text, session: reference, limit, offset }): Listing {
    const session = reference ? findSession(db, reference, filter).id : undefined;
    const plans = listPlans(db, { ...filter, text, session, limit: limit + 1, offset });
    return {
      rows: plans.slice(0, limit).map(({ id: _id, items: _items, ...plan }) => plan),
      maxTextLength: 15_000,
      more: nextPage(offset, offset + plans.length),
    };
  },

  query: ({ settings }, input) => runSql(settings, input),
};

/** Brings the journal up to date, and answers one tool call from it. */
export async function answer<Name extends ToolName>(
  settings: Settings,
  name: Name,
  input: ToolInputs[Name],
): Promise<string> {
  const filter = parseFilter(input);
  using db = openJournal(settings);
  await runReaders(db, settings);
  await catchUp(db, settings, { logs: true, search: name === "search" });
  return formatListing(await QUERIES[name]({ db, settings, filter }, input));
}
