// A new cursor passes over the inbox's history, which may be long. That is done on this thread.
import { serveCalls } from "../../support/thread.ts";
import type { Folders } from "../inbox/inbox_index.ts";
import { Cursor, type Follower } from "./cursor.ts";

export const calls = serveCalls({
  begin(folders: Folders, follower: Follower, _signal: AbortSignal): void {
    new Cursor(folders, follower)[Symbol.dispose]();
  },
});
