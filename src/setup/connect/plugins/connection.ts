// What `connect` did for a plugin. It is kept outside of the config's `state_dir`, so that a
// broken config does not stand in the way of undoing it.
import { writeFileAtomic } from "../../../support/atomic_file.ts";
import { unlessMissing, UserError } from "../../../support/errors.ts";
import { listFolder } from "../../../support/files.ts";
import { appFolder, tildePath } from "../../../support/folders.ts";
import { fingerprint } from "../../../support/hash.ts";
import { join } from "../../../support/paths.ts";
import { readState } from "../../../support/store/state_file.ts";

export interface PluginConnection {
  name: string;
  title: string;
  program: string;
  root: string;
  /** Their content in base64. `before` is absent where there was no file. */
  files: { path: string; before?: string; after: string }[];
  /** The folders that were made for them, the deepest first. */
  folders: string[];
}

const pluginsFolder = (): string => join(appFolder("DATA"), "plugins");

export function folderOf({ name, root }: Pick<PluginConnection, "name" | "root">): string {
  return join(pluginsFolder(), `${name}-${fingerprint(root).slice(0, 8)}`);
}

/** What the agent's hooks run in place of `entire`. */
export function standInOf(connection: Pick<PluginConnection, "name" | "root">): string {
  return join(folderOf(connection), "entire");
}

export function readConnection(folder: string): PluginConnection | undefined {
  const path = join(folder, "connection.json");
  const connection = readState<PluginConnection>(path);
  if (Array.isArray(connection?.files)) return connection;
  if (!unlessMissing(() => Deno.lstatSync(path))) return undefined;
  throw new UserError(
    `${tildePath(path)} is damaged, or from a later release`,
    "In the project, run the plugin with uninstall-hooks. Then delete that file's folder.",
  );
}

export function saveConnection(connection: PluginConnection): void {
  // The files that were there before may hold keys.
  const text = JSON.stringify({ v: 1, ...connection });
  writeFileAtomic(join(folderOf(connection), "connection.json"), text, { mode: 0o600 });
}

/** The folder of each, with its plugin's name. */
export function connectionFolders(): { name: string; folder: string }[] {
  const entries = listFolder(pluginsFolder());
  return entries.map(({ name }) => name).filter((name) => /-[\da-f]{8}$/.test(name)).sort()
    .map((name) => ({ name: name.slice(0, -9), folder: join(pluginsFolder(), name) }));
}
