import type { SourceStatus } from "../../../activity/intake/source_status.ts";
import { messageOf, UserError } from "../../../support/errors.ts";
import { tildePath } from "../../../support/folders.ts";
import { readTextIfAny } from "../../../support/decode_text.ts";
import { joinWords, splitWords } from "../../../support/shell_words.ts";
import { statOf } from "../../../support/files.ts";
import { unhookedFile } from "./apply_plugin.ts";
import {
  connectionFolders,
  type PluginConnection,
  readConnection,
  standInOf,
} from "./connection.ts";

function problemOf(connection: PluginConnection): SourceStatus["problem"] {
  const { name, root, program } = connection;
  const run = (command: string): string =>
    `Run: agent-watcher ${joinWords([command, name, "--project", root])}`;
  if (!statOf(root)) {
    return { message: "that folder is gone", fix: `Run: agent-watcher disconnect ${name}` };
  }
  const standIn = standInOf(connection);
  const [ours = standIn] = splitWords(readTextIfAny(standIn)?.split("\n")[1] ?? "");
  const gone = [program, ours].find((path) => !statOf(path));
  if (gone) return { message: `${tildePath(gone)} is gone`, fix: run("connect") };
  const unhooked = unhookedFile(connection);
  return unhooked
    ? { message: `${tildePath(unhooked)} has lost its hooks`, fix: run("connect") }
    : undefined;
}

/** One for each project that a plugin is connected in. It runs none of them. */
export function pluginStatuses(): SourceStatus[] {
  return connectionFolders().flatMap(({ name, folder }): SourceStatus[] => {
    try {
      const connection = readConnection(folder);
      if (!connection) return [];
      return [{
        name,
        detail: `Entire's plugin, in ${tildePath(connection.root)}`,
        problem: problemOf(connection),
      }];
    } catch (error) {
      const fix = error instanceof UserError && error.hint ||
        "Check that path and its permissions.";
      return [{ name, detail: "Entire's plugin", problem: { message: messageOf(error), fix } }];
    }
  });
}
