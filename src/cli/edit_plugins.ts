// `connect` and `disconnect`, for the agents that come through one of Entire's plugins.
import { findPlugin, Plugin } from "../agents/entire/plugin.ts";
import { backupPathOf } from "../setup/connect/edit_settings.ts";
import {
  applyConnect,
  applyDisconnect,
  unhookedFile,
} from "../setup/connect/plugins/apply_plugin.ts";
import {
  connectionFolders,
  folderOf,
  type PluginConnection,
  readConnection,
} from "../setup/connect/plugins/connection.ts";
import {
  type FileChange,
  planConnect,
  planDisconnect,
} from "../setup/connect/plugins/plan_plugin.ts";
import { decodeText } from "../support/decode_text.ts";
import { UsageError } from "../support/errors.ts";
import { tildePath } from "../support/folders.ts";
import { findWorkTree, realPath } from "../support/git.ts";
import { print } from "../support/stdio.ts";
import { paint, safeLine } from "../support/terminal.ts";
import type { Args } from "./command.ts";
import { editEach, namedExtras, printDiff, projectOf } from "./edit_agents.ts";

/** Whether a word on the command line means a plugin: one that is installed, or was connected. */
export function namesPlugin(word: string): boolean {
  return findPlugin(word) !== undefined || connectionFolders().some(({ name }) => name === word);
}

function report({ title, root }: PluginConnection, outcome: string, changes: FileChange[]): void {
  print(`${paint("bold", safeLine(title))}: ${outcome} in ${safeLine(tildePath(root), 1000)}`);
  for (const { path, after, needsBackup } of changes) {
    const backup = needsBackup ? `, backed up as ${tildePath(backupPathOf(path))}` : "";
    print(`  ${after ? "wrote" : "deleted"} ${safeLine(tildePath(path) + backup, 1000)}`);
  }
}

function printDiffs(changes: FileChange[]): void {
  for (const { path, before, after } of changes) {
    const [old, next] = [before, after].map((bytes) => bytes ? decodeText(bytes) : "");
    printDiff({ file: { path }, before: old, after: next });
  }
}

async function disconnect(connection: PluginConnection, args: Args): Promise<FileChange[]> {
  const changes = await planDisconnect(connection);
  if (args.flag("dry-run")) printDiffs(changes);
  else {
    const own = folderOf(connection);
    // The folders of one project's connections end alike.
    const others = connectionFolders()
      .filter(({ folder }) => folder !== own && folder.endsWith(own.slice(-9)))
      .flatMap(({ folder }) => readConnection(folder) ?? []);
    applyDisconnect(connection, changes, others);
  }
  return changes;
}

async function connect(
  name: string,
  root: string,
  args: Args,
  configFlags: string[],
): Promise<void> {
  const program = findPlugin(name);
  if (!program) {
    throw new UsageError(
      `entire-agent-${name} is not on PATH`,
      `Install it, or run: agent-watcher disconnect ${name}`,
    );
  }
  const known = readConnection(folderOf({ name, root }));
  if (known && !unhookedFile(known)) {
    if (!args.flag("dry-run")) applyConnect({ ...known, program }, [], configFlags);
    return report(known, "already connected", []);
  }
  if (known && args.flag("dry-run")) return report(known, "its hooks would be written anew", []);
  if (known) await disconnect(known, args);
  const { connection, changes } = await planConnect(name, new Plugin(program, root));
  if (args.flag("dry-run")) return printDiffs(changes);
  applyConnect(connection, changes, configFlags);
  report(connection, "connected", changes);
  print("  - Its sessions go to the journal. It gets no pings, and no guard holds in it.");
  print("  - The hooks name a path on this machine, so keep them out of your commits.");
}

/** Returns the exit code. */
export function connectPlugins(
  names: string[],
  args: Args,
  configFlags: string[],
): Promise<number> {
  if (names.length === 0) return Promise.resolve(0);
  const [flag] = [...namedExtras(args), ...["as", "channel"].filter((it) => args.flag(it))];
  if (flag) {
    throw new UsageError(
      `${names[0]} comes through a plugin, which has no use for --${flag}`,
      `Run: agent-watcher connect ${names[0]}`,
    );
  }
  const root = projectOf(args) ?? findWorkTree(Deno.cwd())?.root;
  if (!root) {
    throw new UsageError(
      `${names[0]} comes through a plugin, whose hooks belong to one project`,
      "Run this in a git repository, or add --project DIR.",
    );
  }
  return editEach(names, (name) => connect(name, realPath(root), args, configFlags));
}

/** The folders of the connections that a `disconnect` with these names, or none, is about. */
export function pluginsToDisconnect(
  names: string[],
  args: Args,
): { name: string; folder: string }[] {
  const project = projectOf(args);
  if (namedExtras(args).length > 0) return [];
  return connectionFolders().filter(({ name, folder }) =>
    (args.positionals.length === 0 || names.includes(name)) &&
    (!project || folder === folderOf({ name, root: realPath(project) }))
  );
}

/** Returns the exit code. */
export async function disconnectPlugins(names: string[], args: Args): Promise<number> {
  const found = pluginsToDisconnect(names, args);
  for (const name of names.filter((name) => !found.some((it) => it.name === name))) {
    print(`${paint("bold", name)}: nothing to change`);
  }
  let exitCode = 0;
  for (const { name, folder } of found) {
    exitCode |= await editEach([name], async () => {
      const connection = readConnection(folder);
      if (!connection) return;
      const changes = await disconnect(connection, args);
      if (!args.flag("dry-run")) report(connection, "disconnected", changes);
    });
  }
  return exitCode;
}
