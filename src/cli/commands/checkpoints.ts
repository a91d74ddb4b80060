import { expire } from "../../activity/checkpoints/forget.ts";
import { notStored } from "../../activity/checkpoints/health.ts";
import {
  type Checkpoint,
  listCheckpoints,
  noCheckpointsOf,
  sessionNamed,
} from "../../activity/checkpoints/list.ts";
import { TURN_ON } from "../../activity/checkpoints/settings.ts";
import { Store } from "../../activity/checkpoints/store/store.ts";
import type { Skipped } from "../../activity/checkpoints/store/turns.ts";
import { localMinute } from "../../support/calendar.ts";
import { treeAround } from "../../support/git.ts";
import { basename } from "../../support/paths.ts";
import { print, printJson, printNote } from "../../support/stdio.ts";
import { safeLine } from "../../support/terminal.ts";
import { type Command, JSON_OPTION } from "../command.ts";
import { settingsOf } from "../context.ts";
import { screenWidth } from "../journal/columns.ts";
import { type Column, formatTable } from "../table.ts";

const MAX_NAMED = 8;

function filesOf({ files, unsure, error }: Checkpoint): string {
  const doubtful = unsure.length > 0 ? ` +${unsure.length} unsure` : "";
  return `${files.length}${doubtful}${error ? ", failed" : ""}`;
}

function columnsFor(rows: readonly Checkpoint[]): Column<Checkpoint>[] {
  const isMixed = rows.some(({ folder }) => folder !== rows[0].folder);
  return [
    { title: "CHECKPOINT", text: ({ id }) => id, style: () => "cyan" },
    { title: "WHEN", text: ({ at }) => localMinute(Date.parse(at)) },
    { title: "AGENT", text: ({ agent }) => agent },
    { title: "SESSION", text: ({ session }) => session.slice(0, 13) },
    ...isMixed ? [{ title: "IN", text: ({ folder }: Checkpoint) => basename(folder) }] : [],
    { title: "FILES", text: filesOf, style: ({ error }) => error ? "red" : undefined },
    {
      title: "PROMPT",
      text: ({ prompt, rewound_to }) => rewound_to ? `(a rewind to ${rewound_to})` : prompt ?? "-",
      style: ({ rewound_to }) => rewound_to ? "dim" : undefined,
    },
  ];
}

function noteNotStored(files: readonly Skipped[]): void {
  for (const [reason, group] of Map.groupBy(files, ({ reason }) => reason)) {
    const names = group.slice(0, MAX_NAMED).map(({ path }) => path).join(", ");
    const more = group.length > MAX_NAMED ? `, and ${group.length - MAX_NAMED} more` : "";
    printNote(safeLine(`Not stored (${reason}): ${names}${more}`));
  }
}

export default {
  arguments: "[SESSION]",
  argumentChoices: ["last"],
  options: {
    all: { help: "Those of every repository, not only of the one that you are in" },
    limit: { value: "N", help: "Only the last N" },
    ...JSON_OPTION,
  },
  examples: [
    ["checkpoints", "One for each turn in this repository, the oldest first"],
    ["checkpoints last", "Those of the latest session; the start of an id will do too"],
  ],
  async run(args): Promise<void> {
    const limit = args.integer("limit", 1);
    const settings = await settingsOf(args);
    const [reference] = args.positionals;
    const tree = args.flag("all") ? undefined : treeAround(Deno.cwd());
    using store = Store.openIfAny(settings);
    if (store) await expire(store);
    else if (reference && settings.checkpoints) throw noCheckpointsOf(reference);
    const session = store && reference ? sessionNamed(store, reference, tree?.root) : undefined;
    const rows = store ? listCheckpoints(store, { session, root: tree?.root, limit }) : [];
    if (!settings.checkpoints) printNote(`Checkpoints are off. ${TURN_ON}`);
    if (args.flag("json")) return printJson(rows);
    if (!store || rows.length === 0) {
      const hint = "Each turn that a connected agent takes in a git repository makes one.";
      if (settings.checkpoints) printNote(`No checkpoints${tree ? " here" : ""} yet. ${hint}`);
      return;
    }
    print(formatTable(rows, columnsFor(rows), screenWidth()));
    const failed = rows.findLast(({ error }) => error);
    if (failed) printNote(safeLine(`A snapshot of ${failed.id} failed: ${failed.error}`));
    if (tree && rows.at(-1)!.folder === tree.root) noteNotStored(await notStored(store, tree));
  },
} satisfies Command;
