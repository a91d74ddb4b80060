// Works out what connecting or disconnecting a plugin changes in a project.

import { readdirSync } from "node:fs";
import { Plugin } from "../../../agents/entire/plugin.ts";
import { UserError } from "../../../support/errors.ts";
import { statOf } from "../../../support/files.ts";
import { homeFolder, tildePath } from "../../../support/folders.ts";
import { basename, dirname, join } from "../../../support/paths.ts";
import { withContent } from "../edit_settings.ts";
import { type PluginConnection, standInOf } from "./connection.ts";

// A plugin does not say which files it will change. So it first runs in scratch folders.

const MAX_FILES = 200;
const MAX_FILE_MIB = 4;

interface StagedFile {
  bytes: Uint8Array;
  mode: number;
}

/** By their real paths. */
type Staged = Map<string, StagedFile>;

/** Replaces within bytes of any encoding that holds ASCII, and leaves the rest as it is. */
function replaceIn(bytes: Uint8Array, from: string | RegExp, to: string): Uint8Array {
  const asText = (it: Uint8Array): string =>
    Array.from(it, (byte) => String.fromCharCode(byte)).join("");
  const spelled = (text: string): string => asText(new TextEncoder().encode(text));
  const sought = typeof from === "string" ? spelled(from) : from;
  return Uint8Array.from(
    asText(bytes).replaceAll(sought, () => spelled(to)),
    (it) => it.charCodeAt(0),
  );
}

function filesUnder(folder: string, program: string): [string, StagedFile][] {
  const entries = readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => !entry.isDirectory());
  return entries.map(({ parentPath, name }) => {
    const path = join(parentPath, name);
    const { isFile, size, mode } = Deno.lstatSync(path);
    if (!isFile || size > MAX_FILE_MIB * 1024 * 1024 || entries.length > MAX_FILES) {
      throw new UserError(
        `${program} writes a link, a file over ${MAX_FILE_MIB} MiB, or over ${MAX_FILES} files`,
        "That could not be undone exactly, so nothing was changed.",
      );
    }
    return [path.slice(folder.length), { bytes: Deno.readFileSync(path), mode: mode! & 0o777 }];
  });
}

/** The files that `command` leaves, in a project and a home folder that hold only `given`. */
async function rehearse(
  { program, root }: Pick<Plugin, "program" | "root">,
  command: "install-hooks" | "uninstall-hooks",
  given: Map<string, Uint8Array> = new Map(),
): Promise<Staged> {
  const scratch = Deno.realPathSync(Deno.makeTempDirSync({ prefix: "agent-watcher-" }));
  try {
    const home = homeFolder();
    for (const folder of [root, home]) Deno.mkdirSync(scratch + folder, { recursive: true });
    for (const [path, bytes] of given) {
      Deno.mkdirSync(dirname(scratch + path), { recursive: true });
      Deno.writeFileSync(scratch + path, bytes);
    }
    // Any other variable might lead it to the real settings.
    const env = { HOME: scratch + home, PATH: Deno.env.get("PATH") ?? "" };
    await new Plugin(program, scratch + root, env).run([command]);
    return new Map(
      filesUnder(scratch, program)
        .map(([path, { bytes, mode }]) => [path, { bytes: replaceIn(bytes, scratch, ""), mode }]),
    );
  } finally {
    Deno.removeSync(scratch, { recursive: true });
  }
}

/** The word `entire`, before `hooks` in a command line or in a list of arguments. */
const ENTIRE_COMMAND =
  /(?<![\w./-])entire(?=(?: +|\\?["'`]\s*,\s*(?:\\?"args\\?"\s*:\s*)?\[?\s*\\?["'`])hooks\b)/g;
/** As in `command -v entire && entire hooks …`. */
const ENTIRE_LOOKUP = /(?<=\b(?:command -v|which) +)entire(?![\w./-])/g;

/** A change to one file, worked out and not yet made. Undefined is no file. */
export interface FileChange {
  path: string;
  before?: Uint8Array;
  after?: Uint8Array;
  mode?: number;
  /** It is deleted, though the user has edited it. */
  needsBackup?: boolean;
}

export function bytesAt(path: string): Uint8Array | undefined {
  return withContent({ path }, (_, bytes) => bytes);
}

/** Where plugins keep copies of transcripts, which must not get into a commit. */
export function scratchFolderOf(root: string): string {
  return join(root, ".entire/tmp");
}

function isChange({ before, after }: FileChange): boolean {
  return before?.toBase64() !== after?.toBase64();
}

function missingFolders(paths: string[]): string[] {
  const above = (path: string): string[] =>
    statOf(dirname(path)) ? [] : [dirname(path), ...above(dirname(path))];
  return [...new Set(paths.flatMap(above))].sort((a, b) => b.length - a.length);
}

/** The second rehearsal has the user's own versions of those files, for the plugin to add to. */
async function installedFiles(plugin: Plugin): Promise<Staged> {
  const fresh = await rehearse(plugin, "install-hooks");
  const existing = new Map<string, Uint8Array>();
  for (const path of fresh.keys()) {
    const bytes = bytesAt(path);
    if (bytes) existing.set(path, bytes);
  }
  return existing.size > 0 ? rehearse(plugin, "install-hooks", existing) : fresh;
}

/** The plugin's own hooks, made to call us. Nothing is written. */
export async function planConnect(
  name: string,
  plugin: Plugin,
): Promise<{ connection: PluginConnection; changes: FileChange[] }> {
  const { program, root } = plugin;
  const standIn = standInOf({ name, root });
  if (!/^[\w@%+:,./-]+$/.test(standIn)) {
    throw new UserError(
      `the hooks would run ${standIn}, which cannot be quoted in files of unknown format`,
      "Set XDG_DATA_HOME to a folder whose path has only ASCII letters, digits, dots and dashes.",
    );
  }
  const { title, can } = await plugin.info();
  const unusable = (why: string): UserError =>
    new UserError(
      `${basename(program)} ${why}`,
      "If the agent writes a log, follow that with activity.readers.",
    );
  if (!can("hooks")) throw unusable("has no hooks");
  if ((await plugin.ask(["are-hooks-installed"])).installed === true) {
    // Plugins keep state between hooks, so a second caller would spoil Entire's sessions.
    throw new UserError(
      `${title} already has this plugin's hooks in ${
        tildePath(root)
      }, and they can serve only one program`,
      `To take them from Entire, run there: ${basename(program)} uninstall-hooks`,
    );
  }
  const staged = [...await installedFiles(plugin)];
  const changes = staged.map(([path, { bytes, mode }]): FileChange => {
    const after = replaceIn(replaceIn(bytes, ENTIRE_COMMAND, standIn), ENTIRE_LOOKUP, standIn);
    return { path, before: bytesAt(path), after, mode };
  }).filter(isChange);
  if (!changes.some(({ after }) => new TextDecoder().decode(after).includes(standIn))) {
    throw unusable("writes no hook that runs `entire hooks`");
  }
  const ignore = join(scratchFolderOf(root), ".gitignore");
  if (!statOf(ignore) && !changes.some(({ path }) => path === ignore)) {
    changes.push({ path: ignore, after: new TextEncoder().encode("*\n") });
  }
  const files = changes.map(({ path, before, after }) => ({
    path,
    before: before?.toBase64(),
    after: after!.toBase64(),
  }));
  const folders = missingFolders(changes.map(({ path }) => path));
  return { connection: { name, title, program, root, files, folders }, changes };
}

/** A file that is as we left it gets its old bytes back. From an edited one the plugin takes its part. */
export async function planDisconnect(connection: PluginConnection): Promise<FileChange[]> {
  const changes: FileChange[] = [];
  const edited = new Map<string, Uint8Array>();
  const standIn = standInOf(connection);
  for (const { path, before, after } of connection.files) {
    const now = bytesAt(path);
    if (now?.toBase64() === after) {
      changes.push({
        path,
        before: now,
        after: before === undefined ? undefined : Uint8Array.fromBase64(before),
      });
    } else if (now && now.toBase64() !== before) edited.set(path, now);
  }
  if (edited.size === 0) return changes;
  if (!statOf(connection.program)) {
    const hooked = [...edited].filter(([, now]) => new TextDecoder().decode(now).includes(standIn));
    if (hooked.length === 0) return changes;
    throw new UserError(
      `${tildePath(hooked[0][0])} was edited, and ${connection.program} is gone`,
      "Take out what names agent-watcher, or put the plugin back. Then run this again.",
    );
  }
  const asInstalled = connection.files.map(({ path, after }) =>
    [path, replaceIn(edited.get(path) ?? Uint8Array.fromBase64(after), standIn, "entire")] as const
  );
  const left = await rehearse(connection, "uninstall-hooks", new Map(asInstalled));
  for (const [path, before] of edited) {
    changes.push({ path, before, after: left.get(path)?.bytes, needsBackup: !left.has(path) });
  }
  return changes.filter(isChange);
}
