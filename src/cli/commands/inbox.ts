import type { Settings } from "../../config/settings.ts";
import type { Located } from "../../control/delivery/delivery_status.ts";
import { followMailbox, pagesOf } from "../../pings/inbox/follow.ts";
import { toJsonLine } from "../../pings/inbox/json_line.ts";
import { type Entry, Mailbox } from "../../pings/inbox/mailbox.ts";
import type { Closing } from "../../pings/inbox/receipt.ts";
import { tildePath } from "../../support/folders.ts";
import { load } from "../../support/own_files.ts";
import { isStdoutClosed, print, printNote } from "../../support/stdio.ts";
import { stopSignal } from "../../support/stop_signal.ts";
import { safeLine } from "../../support/terminal.ts";
import { AS_OPTION, type Command } from "../command.ts";
import { identityOf, settingsOf } from "../context.ts";
import { PING_FILTER_OPTIONS, pingFilterOf } from "../ping_filter.ts";
import { type Column, formatTable } from "../table.ts";

/** `via` is set where its subject or its expiry closed the ping. */
type Row = Located & { via?: Closing };

interface Selection {
  only: "all" | "open";
  passes?: (entry: Entry) => boolean;
}

const NONE = "-";
/** These appear from the first ping that has something to put there. */
const OPTIONAL_TITLES = ["SUBJECT", "EXPIRES", "SESSION"];

const COLUMNS: Column<Row>[] = [
  { title: "ID", text: ({ ping }) => ping.id, style: () => "cyan" },
  { title: "TIME", text: ({ ping }) => localTime(ping.ts), style: () => "dim" },
  { title: "FROM", text: ({ ping }) => ping.from, maxWidth: 24 },
  {
    title: "TYPE",
    text: ({ ping }) => ping.priority === "urgent" ? `${ping.type} urgent` : ping.type,
    style: ({ ping }) => ping.priority === "urgent" ? "red" : undefined,
  },
  { title: "STATE", text: ({ state, via }) => via ? `${state} (${via})` : state },
  { title: "SUBJECT", text: ({ ping }) => ping.subject ?? NONE, maxWidth: 40 },
  { title: "EXPIRES", text: ({ ping }) => localTime(ping.expires ?? "") },
  { title: "SESSION", text: ({ delivery }) => delivery?.text ?? NONE, maxWidth: 80 },
  { title: "PAYLOAD", text: ({ ping }) => ping.payload, maxWidth: 200 },
];

/** By hand, since the first use of Intl would add a third to the command's time. */
function localTime(ts: string): string {
  const date = new Date(ts);
  if (Number.isNaN(date.getTime())) return NONE;
  const shifted = new Date(date.getTime() - date.getTimezoneOffset() * 60_000);
  return shifted.toISOString().slice(0, 16).replace("T", " ");
}

function jsonOf({ ping, state, via, delivery }: Row): string {
  return toJsonLine({ ...ping, state, via, delivery }).trimEnd();
}

/** Prints pages as one table. */
function tablePrinter(): (page: Row[]) => void {
  let columns: Column<Row>[] = [];
  return (page) => {
    const before = columns.length;
    columns = COLUMNS.filter((column) =>
      !OPTIONAL_TITLES.includes(column.title) || columns.includes(column) ||
      page.some((row) => column.text(row) !== NONE)
    );
    const table = formatTable(page, columns);
    print(columns.length === before ? table.slice(table.indexOf("\n") + 1) : table);
  };
}

async function locate(settings: Settings, mailbox: Mailbox, page: Entry[]): Promise<Located[]> {
  const mayWait = ({ ping, state }: Entry): unknown => ping.about || state === "new";
  if (!page.some(mayWait)) return page;
  const { withDeliveryStatus } = await load<
    typeof import("../../control/delivery/delivery_status.ts")
  >(
    "../../control/delivery/delivery_status.ts",
    import.meta.url,
  );
  const located = await withDeliveryStatus(settings, mailbox, page, mayWait);
  // That any session may have a ping is no news.
  return located.map((it) =>
    it.ping.about || it.delivery?.waits_for ? it : { ...it, delivery: undefined }
  );
}

async function rowsOf(settings: Settings, mailbox: Mailbox, page: Entry[]): Promise<Row[]> {
  const keys = page
    .filter(({ ping, state }) => state === "handled" && (ping.subject || ping.expires))
    .map(({ key }) => key);
  const closings = keys.length > 0 ? mailbox.closingsAmong(keys) : undefined;
  const rows = await locate(settings, mailbox, page);
  return closings ? rows.map((row) => ({ ...row, via: closings.get(row.key) })) : rows;
}

async function list(
  settings: Settings,
  mailbox: Mailbox,
  { only, passes }: Selection,
  asJson: boolean,
): Promise<void> {
  const printRows = tablePrinter();
  let pages = 0;
  for (const entries of pagesOf(mailbox, only)) {
    const page = await rowsOf(settings, mailbox, passes ? entries.filter(passes) : entries);
    if (page.length === 0) continue;
    if (asJson) print((pages === 0 ? "[" : ",") + page.map(jsonOf).join(",\n"));
    else printRows(page);
    if (isStdoutClosed()) return;
    pages++;
  }
  if (asJson) print(pages === 0 ? "[]" : "]");
  else if (pages === 0) {
    const kind = only === "all" ? "pings" : "open pings";
    printNote(
      safeLine(
        `No ${passes ? "such " : ""}${kind} for ${mailbox.name} in ${tildePath(mailbox.inboxPath)}`,
      ),
    );
  }
}

async function follow(
  settings: Settings,
  mailbox: Mailbox,
  { only, passes }: Selection,
  asJson: boolean,
): Promise<void> {
  const printRows = tablePrinter();
  for await (const entries of followMailbox(mailbox, only, stopSignal())) {
    const page = await rowsOf(settings, mailbox, passes ? entries.filter(passes) : entries);
    if (page.length === 0) continue;
    if (asJson) print(page.map(jsonOf).join("\n"));
    else printRows(page);
  }
}

export default {
  options: {
    all: { help: "Settled pings too" },
    ...PING_FILTER_OPTIONS,
    follow: { short: "f", help: "Keep printing pings as they land" },
    json: { help: "Print a JSON array; with --follow, one object a line" },
    ...AS_OPTION,
  },
  examples: [
    ["inbox", "What still waits for you; looking changes nothing"],
    ["inbox --as bob --all", "All that bob was ever sent"],
    ["inbox --source webhook:/disk --older-than 1d", "What that route sent over a day ago"],
    ["inbox --follow --json | jq .payload", "Watch pings arrive"],
  ],
  async run(args): Promise<void> {
    const passes = pingFilterOf(args);
    const settings = await settingsOf(args);
    using mailbox = new Mailbox(settings, identityOf(args, settings));
    for (const { file, count, firstLine } of mailbox.brokenLines()) {
      const others = count > 1 ? `, and ${count - 1} more` : "";
      printNote(safeLine(`${file}: skipped broken line ${firstLine}${others}`));
    }
    const show = args.flag("follow") ? follow : list;
    await show(
      settings,
      mailbox,
      { only: args.flag("all") ? "all" : "open", passes },
      args.flag("json"),
    );
  },
} satisfies Command;
