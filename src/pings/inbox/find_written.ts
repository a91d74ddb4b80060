import { openIfRegular } from "../../support/files.ts";
import { forEachPaced } from "../../support/delay.ts";
import { join } from "../../support/paths.ts";
import { readLines } from "../../support/read_lines.ts";
import { listInboxFiles } from "./inbox_files.ts";
import { LINE_OPENING, MAX_LINE_BYTES, parseJsonLine } from "./json_line.ts";
import type { Intent } from "./ledger.ts";
import { LineAppender } from "./line_appender.ts";

function openingOf({ ts, id }: Intent): string {
  return `${LINE_OPENING}${ts}","id":"${id}"`;
}

/** Which of the pings that a crash left in doubt did reach their inbox, whole. */
export async function findWritten(inboxDir: string, intents: Intent[]): Promise<Set<Intent>> {
  const written = new Set<Intent>();
  if (intents.length === 0) return written;
  const byOpening = new Map(intents.map((intent) => [openingOf(intent), intent]));
  const openingBytes = openingOf(intents[0]).length;
  const recipients = new Set(intents.map(({ to }) => to));
  const decoder = new TextDecoder();

  for (const { name, recipient, kind, isConflictCopy } of listInboxFiles(inboxDir)) {
    if (kind !== "inbox" || !recipients.has(recipient)) continue;
    const path = join(inboxDir, name);
    // An empty append settles a torn last line one way or the other, and syncs what is there.
    if (!isConflictCopy) await new LineAppender(path).append("").catch(() => {});
    using file = openIfRegular(path);
    await forEachPaced(file ? readLines(file, 0, MAX_LINE_BYTES) : [], ({ bytes }) => {
      const intent = bytes && byOpening.get(decoder.decode(bytes.subarray(0, openingBytes)));
      if (intent && !parseJsonLine(bytes).broken) written.add(intent);
    });
  }
  return written;
}
