import { loadConfig } from "../../config/load.ts";
import { type FailedRequest, FailedRequests } from "../../pings/sources/webhook/failed_requests.ts";
import { type Replayed, replayFailed, selectFailed } from "../../pings/sources/webhook/replay.ts";
import { UsageError } from "../../support/errors.ts";
import { print, printJson, printNote } from "../../support/stdio.ts";
import { type Args, type Command, JSON_OPTION } from "../command.ts";
import { settingsOf } from "../context.ts";
import { type Column, formatTable } from "../table.ts";

const REQUEST: Column<Omit<FailedRequest, "reason">>[] = [
  { title: "ID", text: ({ id }) => id, style: () => "cyan" },
  { title: "RECEIVED", text: ({ ts }) => ts.replace(/\.\d+/, ""), style: () => "dim" },
  { title: "ROUTE", text: ({ route }) => route },
];

const KEPT: Column<FailedRequest>[] = [...REQUEST, {
  title: "REASON",
  text: ({ reason }) => reason,
}];

const REPLAYED: Column<Replayed>[] = [
  ...REQUEST,
  {
    title: "OUTCOME",
    text: ({ outcome }) => outcome,
    style: ({ outcome }) => outcome === "failed" ? "red" : "green",
  },
  {
    title: "DETAIL",
    text: ({ reason, pings }) => reason ?? pings.map(({ id, to }) => `${id} to ${to}`).join(", "),
  },
];

function show<Row>(args: Args, rows: Row[], columns: Column<Row>[]): void {
  if (args.flag("json")) printJson(rows);
  else if (rows.length === 0) printNote("No failed request is kept.");
  else print(formatTable(rows, columns));
}

async function listOrDiscard(args: Args): Promise<void> {
  if (args.flag("discard") && args.positionals.length === 0) {
    throw new UsageError("--discard needs an ID", "List them with: agent-watcher replay --list");
  }
  const store = new FailedRequests((await settingsOf(args)).stateDir);
  const requests = selectFailed(store, args.positionals);
  if (args.flag("discard")) requests.forEach(({ id }) => store.remove(id));
  show(args, requests, KEPT);
}

export default {
  arguments: "[ID...]",
  options: {
    list: { help: "Only list them, with why each failed" },
    discard: { help: "Delete these requests without running them" },
    ...JSON_OPTION,
  },
  examples: [
    ["replay --list", "See which requests a route failed on"],
    ["replay", "Run them all again, once the config is fixed"],
    ["replay --discard 3f9c", "Give one up; the start of an id will do"],
  ],
  async run(args): Promise<number | void> {
    if (args.flag("list") || args.flag("discard")) return await listOrDiscard(args);
    const results = await replayFailed(await loadConfig(args.text("config")), args.positionals);
    show(args, results, REPLAYED);
    return results.some(({ outcome }) => outcome === "failed") ? 1 : 0;
  },
} satisfies Command;
