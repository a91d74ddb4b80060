import type { Settings } from "../../config/settings.ts";
import type { Located } from "../../control/delivery/delivery_status.ts";
import { toJsonLine } from "../../pings/inbox/json_line.ts";
import { followMailbox, pagesOf } from "../../pings/inbox/listing.ts";
import { type Entry, Mailbox } from "../../pings/inbox/mailbox.ts";
import { tildePath } from "../../support/folders.ts";
import { load } from "../../support/own_files.ts";
import { isStdoutClosed, print, printNote } from "../../support/stdio.ts";
import { stopSignal } from "../../support/stop_signal.ts";
import { safeLine } from "../../support/terminal.ts";
import { AS_OPTION, type Command } from "../command.ts";
import { identityOf, settingsOf } from "../context.ts";
import { type Column, formatTable } from "../table.ts";

const SESSION_COLUMN: Column<Located> = {
  title: "SESSION",
  text: ({ delivery }) => delivery?.text ?? "-",
  maxWidth: 80,
};

const COLUMNS: Column<Located>[] = [
  { title: "ID", text: ({ ping }) => ping.id, style: () => "cyan" },
  { title: "TIME", text: ({ ping }) => localTime(ping.ts), style: () => "dim" },
  { title: "FROM", text: ({ ping }) => ping.from, maxWidth: 24 },
  {
    title: "TYPE",
    text: ({ ping }) => ping.priority === "urgent" ? `${ping.type} urgent` : ping.type,
    style: ({ ping }) => ping.priority === "urgent" ? "red" : undefined,
  },
  { title: "STATE", text: ({ state }) => state },
  SESSION_COLUMN,
  { title: "PAYLOAD", text: ({ ping }) => ping.payload, maxWidth: 200 },
];

/** By hand, since the first use of Intl would add a third to the command's time. */
function localTime(ts: string): string {
  const date = new Date(ts);
  if (Number.isNaN(date.getTime())) return "-";
  const shifted = new Date(date.getTime() - date.getTimezoneOffset() * 60_000);
  return shifted.toISOString().slice(0, 16).replace("T", " ");
}

function jsonOf({ ping, state, delivery }: Located): string {
  return toJsonLine({ ...ping, state, delivery }).trimEnd();
}

/** Prints pages as one table. Sessions get a column from the first ping that is about something. */
function tablePrinter(): (page: Located[]) => void {
  let columns: Column<Located>[] = [];
  return (page) => {
    const hasSessions = columns.includes(SESSION_COLUMN) || page.some(({ delivery }) => delivery);
    const before = columns.length;
    columns = COLUMNS.filter((column) => hasSessions || column !== SESSION_COLUMN);
    const table = formatTable(page, columns);
    print(columns.length === before ? table.slice(table.indexOf("\n") + 1) : table);
  };
}

async function locate(settings: Settings, mailbox: Mailbox, page: Entry[]): Promise<Located[]> {
  if (!page.some(({ ping }) => ping.about)) return page;
  const { withDeliveryStatus } = await load<
    typeof import("../../control/delivery/delivery_status.ts")
  >(
    "../../control/delivery/delivery_status.ts",
    import.meta.url,
  );
  return await withDeliveryStatus(settings, mailbox, page, ({ ping }) => ping.about);
}

async function list(
  settings: Settings,
  mailbox: Mailbox,
  only: "all" | "open",
  asJson: boolean,
): Promise<void> {
  const printRows = tablePrinter();
  let pages = 0;
  for (const entries of pagesOf(mailbox, only)) {
    const page = await locate(settings, mailbox, entries);
    if (asJson) print((pages === 0 ? "[" : ",") + page.map(jsonOf).join(",\n"));
    else printRows(page);
    if (isStdoutClosed()) return;
    pages++;
  }
  if (asJson) print(pages === 0 ? "[]" : "]");
  else if (pages === 0) {
    const kind = only === "all" ? "pings" : "open pings";
    printNote(safeLine(`No ${kind} for ${mailbox.name} in ${tildePath(mailbox.inboxPath)}`));
  }
}

async function follow(
  settings: Settings,
  mailbox: Mailbox,
  only: "all" | "open",
  asJson: boolean,
): Promise<void> {
  const printRows = tablePrinter();
  for await (const entries of followMailbox(mailbox, only, stopSignal())) {
    const page = await locate(settings, mailbox, entries);
    if (asJson) print(page.map(jsonOf).join("\n"));
    else printRows(page);
  }
}

export default {
  options: {
    all: { help: "Settled pings too" },
    follow: { short: "f", help: "Keep printing pings as they land" },
    json: { help: "Print a JSON array; with --follow, one object a line" },
    ...AS_OPTION,
  },
  examples: [
    ["inbox", "What still waits for you; looking changes nothing"],
    ["inbox --as bob --all", "All that bob was ever sent"],
    ["inbox --follow --json | jq .payload", "Watch pings arrive"],
  ],
  async run(args): Promise<void> {
    const settings = await settingsOf(args);
    using mailbox = new Mailbox(settings, identityOf(args, settings));
    for (const { file, count, firstLine } of mailbox.brokenLines()) {
      const others = count > 1 ? `, and ${count - 1} more` : "";
      printNote(safeLine(`${file}: skipped broken line ${firstLine}${others}`));
    }
    const show = args.flag("follow") ? follow : list;
    await show(settings, mailbox, args.flag("all") ? "all" : "open", args.flag("json"));
  },
} satisfies Command;
