import type { Settings } from "../../config/settings.ts";
import type { SetAside } from "../../pings/sinks/cursor.ts";
import type { SinkStatus } from "../../pings/sinks/sink.ts";
import {
  listSetAside,
  type Mending,
  mendSink,
  sinkNamed,
  sinkStatus,
} from "../../pings/sinks/status.ts";
import { UsageError } from "../../support/errors.ts";
import { print, printJson, printNote } from "../../support/stdio.ts";
import { safeLine } from "../../support/terminal.ts";
import { type Args, type Command, JSON_OPTION } from "../command.ts";
import { settingsOf } from "../context.ts";
import { type Column, formatTable } from "../table.ts";

const MENDINGS: Mending[] = ["retry", "discard", "skip"];

const SINK: Column<SinkStatus>[] = [
  { title: "SINK", text: ({ name }) => name, style: () => "cyan" },
  { title: "KIND", text: ({ kind }) => kind },
  { title: "INBOX", text: ({ inbox }) => inbox },
  {
    title: "STATE",
    text: ({ state }) => state,
    style: ({ state }) => state === "ok" ? "green" : "red",
  },
  { title: "SENT", text: ({ sent }) => String(sent), align: "right" },
  { title: "WAITING", text: ({ backlog }) => String(backlog), align: "right" },
  { title: "SET ASIDE", text: ({ set_aside }) => String(set_aside), align: "right" },
  { title: "ERROR", text: ({ error }) => error ?? "" },
];

const SET_ASIDE: Column<SetAside>[] = [
  { title: "SET ASIDE", text: ({ id }) => id, style: () => "cyan" },
  { title: "AT", text: ({ ts }) => ts, style: () => "dim" },
  { title: "REASON", text: ({ reason }) => reason },
];

function show(args: Args, settings: Settings, name: string | undefined): void {
  const sinks = name === undefined ? settings.sinks ?? [] : [sinkNamed(settings.sinks, name)];
  const rows = sinks.map((sink) => ({
    ...sinkStatus(settings, sink),
    set_aside_pings: name === undefined ? undefined : listSetAside(settings, sink),
  }));
  if (args.flag("json")) return printJson(rows);
  if (rows.length === 0) {
    return printNote(
      "The config has no sinks. For a first one: agent-watcher init --notify desktop",
    );
  }
  print(formatTable(rows, SINK));
  for (const { name, fix } of rows) if (fix) printNote(safeLine(`${name}: ${fix}`));
  if (rows[0].set_aside_pings?.length) {
    print(`\n${formatTable(rows[0].set_aside_pings, SET_ASIDE)}`);
  }
}

export default {
  arguments: "[NAME]",
  options: {
    retry: { help: "Have the collector send its set-aside pings again" },
    discard: { help: "Forget its set-aside pings; they stay in the inbox" },
    skip: { help: "Set aside the ping that it is stuck on" },
    ...JSON_OPTION,
  },
  examples: [
    ["sinks", "Each sink's state and backlog"],
    ["sinks phone", "One sink, with the pings that it set aside, and why"],
    ["sinks phone --retry", "Send those again, once the cause is mended"],
  ],
  async run(args): Promise<void> {
    const settings = await settingsOf(args);
    const [name] = args.positionals;
    const [mending, another] = MENDINGS.filter((flag) => args.flag(flag));
    if (another) throw new UsageError(`--${mending} and --${another} do not go together`);
    if (mending && name === undefined) throw new UsageError(`--${mending} needs a sink's NAME`);
    if (mending) printNote(safeLine(mendSink(settings, sinkNamed(settings.sinks, name), mending)));
    if (!mending || args.flag("json")) show(args, settings, name);
  },
} satisfies Command;
