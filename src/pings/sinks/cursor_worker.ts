import { serveThread } from "../../support/thread.ts";
import type { Folders } from "../inbox/inbox_index.ts";
import { Cursor, type Follower } from "./cursor.ts";

export type BeginOrder = Folders & Follower;

const tell = serveThread<BeginOrder, "done">(({ name, inbox, ...folders }) => {
  new Cursor(folders, { name, inbox })[Symbol.dispose]();
  tell("done");
});
