import { type Registration, registrationOf, type SettingsFile } from "../../agents/setup.ts";
import { writeFileAtomic } from "../../support/atomic_file.ts";
import { decodeText } from "../../support/decode_text.ts";
import { messageOf, unlessMissing, UserError } from "../../support/errors.ts";
import { tildePath } from "../../support/folders.ts";

const MAX_FILE_MIB = 64;
const BOM = "\ufeff";

/** A change to one file, worked out and not yet made. */
export interface Edit {
  file: Pick<SettingsFile, "path" | "holds">;
  before: string;
  /** Undefined deletes the file. */
  after: string | undefined;
  /** The bytes to back up. Absent for a file that we made, or whose backup is still its original. */
  original?: Uint8Array;
  /** The original's bytes, where `after` is to be written as exactly those. */
  restored?: Uint8Array;
  hasBom?: boolean;
}

export function backupPathOf(path: string): string {
  return `${path}.agent-watcher.bak`;
}

function readBytes(path: string): Uint8Array | undefined {
  const info = unlessMissing(() => Deno.statSync(path));
  if (!info && unlessMissing(() => Deno.lstatSync(path))) {
    throw new Error(`it is a symlink to ${Deno.readLinkSync(path)}, which does not exist`);
  }
  if (info && !info.isFile) throw new Error("it is not a file");
  if (info && info.size > MAX_FILE_MIB * 1024 * 1024) {
    throw new Error(`it is larger than ${MAX_FILE_MIB} MiB`);
  }
  return info && Deno.readFileSync(path);
}

/** Hands a file's content to `use`, and names the file in whatever goes wrong. */
export function withContent<T>(
  { path }: Pick<SettingsFile, "path">,
  use: (text: string, bytes?: Uint8Array) => T,
): T {
  try {
    const bytes = readBytes(path);
    return use(bytes ? decodeText(bytes) : "", bytes);
  } catch (error) {
    throw new UserError(
      `cannot use ${tildePath(path)}: ${messageOf(error)}`,
      "Nothing was changed for this agent. Fix the file, then run the command again.",
    );
  }
}

function isEmpty(text: string): boolean {
  return ["", "{}"].includes(text.trim());
}

/**
 * What is left of a text once ours were added and taken out again. That loses only what says
 * nothing, such as an empty list of hooks or the lack of a last line break.
 */
function afterRoundTrip(text: string, base?: SettingsFile): string {
  const all = { ...registrationOf("claude", [], false), guardTimeout: 1 };
  const left = base ? base.remove(base.add(text, all)) : text;
  return isEmpty(left) ? "" : left;
}

/** The backup, if it is the file from before `connect` and the user's part is still the same. */
function unchangedOriginal(
  path: string,
  theirs: string,
  base?: SettingsFile,
): Uint8Array | undefined {
  try {
    const bytes = readBytes(backupPathOf(path));
    if (!bytes) return undefined;
    const text = decodeText(bytes);
    if (base?.commands(text).length) return undefined;
    return afterRoundTrip(text, base) === afterRoundTrip(theirs, base) ? bytes : undefined;
  } catch {
    // A backup that cannot be read only means that ours are cut out of the text.
    return undefined;
  }
}

/** A file's text now, without anything of ours, and as it is to be. */
interface Texts {
  before: string;
  theirs: string;
  after: string;
}

/** Decides what is backed up, put back or deleted. `base` is our hooks or server in that file. */
export function editOf(
  file: Edit["file"],
  { before, theirs, after }: Texts,
  bytes: Uint8Array | undefined,
  base?: SettingsFile,
): Edit {
  const edit = { file, before, after, hasBom: bytes?.[0] === 0xef && bytes[1] === 0xbb };
  if (after === before || theirs === before) return { ...edit, original: bytes };
  const restored = unchangedOriginal(file.path, theirs, base);
  if (restored) return after === theirs ? { ...edit, after: decodeText(restored), restored } : edit;
  const isWhollyOurs = isEmpty(theirs) && !Deno.lstatSync(file.path).isSymlink;
  if (!isWhollyOurs) return { ...edit, original: bytes };
  return after === theirs ? { ...edit, after: undefined } : edit;
}

export function withoutOurs(file: SettingsFile | undefined, text: string): string {
  return file?.commands(text).length ? file.remove(text) : text;
}

/** What it takes to put `registration` in the file, or with none to take ours out. */
export function planEdit(file: SettingsFile, registration?: Registration): Edit {
  return withContent(file, (before, bytes) => {
    const theirs = withoutOurs(file, before);
    const after = registration && !file.isUnwanted ? file.add(before, registration) : theirs;
    return editOf(file, { before, theirs, after }, bytes, file);
  });
}

export function applyEdit(
  { file: { path }, before, after, original, restored, hasBom }: Edit,
): void {
  if (after === before) return;
  try {
    if (after === undefined) return Deno.removeSync(path);
    // Settings may hold keys.
    if (original) writeFileAtomic(backupPathOf(path), original, { mode: 0o600 });
    writeFileAtomic(path, restored ?? (hasBom ? BOM + after : after), { mode: 0o600 });
    if (restored) Deno.removeSync(backupPathOf(path));
  } catch (error) {
    throw new UserError(
      `cannot write ${tildePath(path)}: ${messageOf(error)}`,
      "If another tool manages that file, add to it what --dry-run shows.",
    );
  }
}
