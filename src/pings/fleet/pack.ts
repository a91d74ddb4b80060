import { openIfRegular } from "../../support/files.ts";
import { syncFile } from "../../support/atomic_file.ts";
import { pathOf } from "../inbox/inbox_files.ts";
import type { Member } from "./member.ts";
import { type Item, nameOf, packItem } from "./parcel.ts";
import type { LineName } from "./traffic.ts";

const MAX_LINES = 500;
const FULL_AT_LENGTH = 128 * 1024;
/** Lines are read a few at a time, since one may hold megabytes. */
const READ_AT_ONCE = 25;

export interface Packed {
  /** What it settles. A line that has left its file is among them, and not in `text`. */
  lines: LineName[];
  text: string;
}

function textOf({ inbox, key, state }: LineName): string {
  return `${key} ${state} ${inbox}`;
}

function readItems({ mailboxes }: Member, lines: LineName[]): Map<string, Item> {
  const items = [...Map.groupBy(lines, ({ inbox }) => inbox)].flatMap(([inbox, own]): Item[] => {
    const mailbox = mailboxes.get(inbox);
    const { pings, receipts } = Object.groupBy(own, ({ state }) => state ? "receipts" : "pings");
    const keysOf = (some: LineName[]): string[] => some.map(({ key }) => key);
    return [
      ...(pings ? mailbox.list({ only: "all", order: "arrival", keys: keysOf(pings) }) : [])
        .map(({ ping }) => ({ inbox, ping })),
      ...(receipts ? mailbox.receiptsAmong(keysOf(receipts)) : [])
        .map((receipt) => ({ inbox, receipt })),
    ];
  });
  return new Map(items.map((item) => [textOf(nameOf(item)), item]));
}

/** A line can be read before its writer has synced it. */
async function syncInboxes({ folders }: Member, lines: LineName[]): Promise<void> {
  for (const inbox of new Set(lines.filter(({ state }) => state === 0).map((it) => it.inbox))) {
    const path = pathOf(folders.inboxDir, inbox, "inbox");
    using file = openIfRegular(path);
    if (file) await syncFile(file, path);
  }
}

/** The next lines that wait for a host, in order. */
export async function packParcel(member: Member, host: string): Promise<Packed> {
  const waiting = member.traffic.waiting(host, MAX_LINES);
  const packed: Packed = { lines: [], text: "" };
  while (waiting.length > 0 && packed.text.length < FULL_AT_LENGTH) {
    const lines = waiting.splice(0, READ_AT_ONCE);
    const items = readItems(member, lines);
    for (const line of lines) {
      if (packed.text.length >= FULL_AT_LENGTH) break;
      const item = items.get(textOf(line));
      if (item) packed.text += packItem(item);
      packed.lines.push(line);
    }
  }
  await syncInboxes(member, packed.lines);
  return packed;
}
