// Brings an inbox's index level on a thread of its own. See `Mailbox.catchUp`.
import { serveCalls } from "../../support/thread.ts";
import { type Folders, InboxIndex } from "./inbox_index.ts";

export const calls = serveCalls({
  /** The read never looks at `_signal`. It is passed so that an abort ends the thread. */
  catchUp(folders: Folders, recipient: string, _signal: AbortSignal): void {
    using index = new InboxIndex(folders, recipient);
    // The second look takes in what came during the first.
    for (const _ of [1, 2]) index.rows("SELECT 1");
  },
});
