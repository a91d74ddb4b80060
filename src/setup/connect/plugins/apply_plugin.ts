// Connects and disconnects a plugin as planned, and tells how a connected one stands.

import type { SourceStatus } from "../../../activity/intake/status.ts";
import { writeFileAtomic } from "../../../support/atomic_file.ts";
import { readTextIfAny } from "../../../support/decode_text.ts";
import { messageOf, unlessMissing, UserError } from "../../../support/errors.ts";
import { statOf } from "../../../support/files.ts";
import { tildePath } from "../../../support/folders.ts";
import { ownExecutable } from "../../../support/self.ts";
import { joinWords, splitWords } from "../../../support/shell_words.ts";
import { backupPathOf } from "../edit_settings.ts";
import {
  connectionFolders,
  folderOf,
  type PluginConnection,
  readConnection,
  saveConnection,
  standInOf,
} from "./connection.ts";
import { bytesAt, type FileChange, scratchFolderOf } from "./plan_plugin.ts";

function applyChange({ path, before, after, mode, needsBackup }: FileChange): void {
  try {
    if (needsBackup) writeFileAtomic(backupPathOf(path), before!);
    if (after) writeFileAtomic(path, after, { mode });
    else Deno.removeSync(path);
  } catch (error) {
    throw new UserError(
      `cannot write ${tildePath(path)}: ${messageOf(error)}`,
      "Fix that, then run the command again.",
    );
  }
}

/** It is called as `entire hooks AGENT EVENT`, and must never fail: that may stop the agent. */
function standInScript(connection: PluginConnection, configFlags: string[]): string {
  const hook = [ownExecutable(), "hook", connection.name, "--plugin", folderOf(connection)];
  return `#!/bin/sh\n${joinWords([...hook, ...configFlags])} --event "$3" >/dev/null\nexit 0\n`;
}

/** The note of how to undo the changes is on disk before any is made. */
export function applyConnect(
  connection: PluginConnection,
  changes: FileChange[],
  configFlags: string[],
): void {
  saveConnection(connection);
  writeFileAtomic(standInOf(connection), standInScript(connection, configFlags), { mode: 0o700 });
  changes.forEach(applyChange);
}

/** `others` are the connections that stay. */
export function applyDisconnect(
  connection: PluginConnection,
  changes: FileChange[],
  others: PluginConnection[],
): void {
  const scratch = scratchFolderOf(connection.root);
  const isScratch = (path: string): boolean =>
    `${scratch}/`.startsWith(`${path}/`) || path.startsWith(`${scratch}/`);
  // Another plugin in this project still needs that folder, and cleans it up in its turn.
  const heir = others.find(({ root }) => root === connection.root);
  if (heir) {
    heir.files.push(...connection.files.filter(({ path }) => isScratch(path)));
    heir.folders.push(...connection.folders);
    saveConnection(heir);
  }
  changes.filter(({ path }) => !heir || !isScratch(path)).forEach(applyChange);
  if (!heir && connection.folders.includes(scratch)) {
    unlessMissing(() => Deno.removeSync(scratch, { recursive: true }));
  }
  for (const folder of connection.folders.toSorted((a, b) => b.length - a.length)) {
    try {
      Deno.removeSync(folder);
    } catch { /* it holds something else by now */ }
  }
  Deno.removeSync(folderOf(connection), { recursive: true });
}

/** A file that `connect` put a hook in, and that has none now. */
export function unhookedFile(connection: PluginConnection): string | undefined {
  const hasHook = (bytes?: Uint8Array): boolean =>
    new TextDecoder().decode(bytes).includes(standInOf(connection));
  return connection.files
    .find(({ path, after }) => hasHook(Uint8Array.fromBase64(after)) && !hasHook(bytesAt(path)))
    ?.path;
}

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
