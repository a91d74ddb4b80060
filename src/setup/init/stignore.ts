import type { Settings } from "../../config/settings.ts";
import { DEAD_LETTER_FOLDER } from "../../pings/sources/drop_folder/dead_letters.ts";
import { sharedFileMode, writeFileAtomic } from "../../support/atomic_file.ts";
import { readTextIfAny } from "../../support/decode_text.ts";
import { exists } from "../../support/files.ts";
import { dirname, join, relative } from "../../support/paths.ts";

const HEADING = "// agent-watcher: files that belong to this machine alone";
/** `(?d)` lets Syncthing delete it along with its folder. */
const TEMPORARY_FILES = "(?d).*.aw-tmp";

/** A `.stignore`, with the patterns of ours that it lacks. */
interface MissingIgnores {
  path: string;
  patterns: string[];
}

function syncedRootOf(folder: string): string | undefined {
  // The marker can be given another name, and then only `.stignore` tells.
  if ([".stfolder", ".stignore"].some((name) => exists(join(folder, name)))) return folder;
  return folder === dirname(folder) ? undefined : syncedRootOf(dirname(folder));
}

/** Where Syncthing sees `folder`, as the start of a pattern: `/incoming/`. */
function locate(folder: string | undefined): { path: string; prefix: string } | undefined {
  if (folder === undefined || !exists(folder)) return undefined;
  const real = Deno.realPathSync(folder);
  const root = syncedRootOf(real);
  if (root === undefined) return undefined;
  const prefix = join("/", relative(root, real)).replace(/\/?$/, "/").replace(
    /[\\*?[\]{}]/g,
    "\\$&",
  );
  return { path: join(root, ".stignore"), prefix: prefix.replace(/[\r\n]/g, "?") };
}

function linesOf(text: string): string[] {
  return text.split(/\r\n?|\n/);
}

export function missingIgnores({ dropFolder, inboxDir }: Settings): MissingIgnores[] {
  const drops = locate(dropFolder);
  const inboxes = locate(inboxDir);
  const paths = new Set([drops, inboxes].flatMap((place) => place?.path ?? []));
  return [...paths].map((path) => {
    const wanted = [
      ...drops?.path === path ? [drops.prefix + DEAD_LETTER_FOLDER] : [],
      ...inboxes?.path === path ? [`(?d)${inboxes.prefix}.*.lock`] : [],
      TEMPORARY_FILES,
    ];
    const present = new Set(linesOf(readTextIfAny(path) ?? "").map((line) => line.trim()));
    return { path, patterns: wanted.filter((pattern) => !present.has(pattern)) };
  }).filter(({ patterns }) => patterns.length > 0);
}

export function addIgnores({ path, patterns }: MissingIgnores): void {
  const text = readTextIfAny(path) ?? "";
  const lines = linesOf(text);
  const heading = lines.indexOf(HEADING);
  if (heading >= 0) lines.splice(heading + 1, 0, ...patterns);
  else {
    // The first match wins, so ours go on top. Only `#escape=` must precede every pattern.
    const top = lines.findIndex((line) => line.startsWith("#escape")) + 1;
    lines.splice(top, 0, HEADING, ...patterns, ...text ? [""] : []);
  }
  writeFileAtomic(path, lines.join(text.includes("\r\n") ? "\r\n" : "\n"), {
    mode: sharedFileMode(dirname(path)),
  });
}
