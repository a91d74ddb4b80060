import { nextTurn, within } from "../../support/delay.ts";
import type { Folders } from "../inbox/inbox_index.ts";
import { Cursor } from "./follow/cursor.ts";
import type { SinkName, SinkStatus } from "./sink.ts";
import { sinkStatus } from "./status.ts";

const PATIENCE_MS = 200;

async function countBacklog(
  folders: Folders,
  sink: SinkName,
  signal: AbortSignal,
): Promise<number> {
  using cursor = Cursor.existing(folders, sink);
  if (!cursor || !await cursor.mailbox.catchUp(signal)) return 0;
  let count = 0;
  let isFirst = true;
  for (const part of cursor.backlogInParts()) {
    if (!isFirst) await nextTurn();
    count += part;
    isFirst = false;
    if (!await cursor.mailbox.catchUp(signal)) break;
  }
  return count;
}

/**
 * `sinkStatus` for the thread that answers webhooks. Where the backlog takes long to count, as
 * while the inbox is first indexed, the count goes on, and the last one is given meanwhile.
 */
export function liveStatus(
  folders: Folders,
  sink: SinkName,
  signal: AbortSignal,
): () => Promise<SinkStatus> {
  let counting: Promise<unknown> | undefined;
  let lastCount = (): number => 0;
  return async () => {
    counting ??= countBacklog(folders, sink, signal).then(
      (count) => lastCount = () => count,
      (error) =>
        lastCount = () => {
          throw error;
        },
    ).finally(() => counting = undefined);
    await within(PATIENCE_MS, counting);
    return sinkStatus(folders, sink, lastCount);
  };
}
