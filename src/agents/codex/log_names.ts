// Codex appends each name that a session is given to an index beside its rollouts.

import { pathStamp } from "../../support/files.ts";
import { recordsIn } from "../log_files.ts";
import { stringOf } from "../../support/json_values.ts";

export const NAME_INDEX = "session_index.jsonl";

/** By path, since one scan asks for thousands of sessions. */
const indexes = new Map<string, { stamp: string; names: Map<unknown, unknown> }>();

function readIndex(path: string): Map<unknown, unknown> {
  try {
    if (!Deno.statSync(path).isFile) return new Map();
    return new Map(recordsIn(path).map(({ id, thread_name }) => [id, thread_name]));
  } catch {
    // The index is read as a log too, which is where a problem with it is told.
    return new Map();
  }
}

/** The latest name of a session in Codex's folder `home`. */
export function indexedName(home: string, id: string): string | undefined {
  const path = `${home}/${NAME_INDEX}`;
  const stamp = pathStamp(path);
  if (indexes.get(path)?.stamp !== stamp) indexes.set(path, { stamp, names: readIndex(path) });
  return stringOf(indexes.get(path)!.names.get(id));
}
