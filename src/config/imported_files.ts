// Which files a config is made of, found without running it.
import { decodeText } from "../support/decode_text.ts";
import { appFolder } from "../support/folders.ts";
import { dirname, fileURLToPath, resolve } from "../support/paths.ts";
import { isScript } from "./find.ts";

export interface ScriptFile {
  path: string;
  text: string;
  /** False where it was saved in another encoding. */
  isUtf8: boolean;
  imports: string[];
}

const IMPORT =
  /\b(import\s+type\b[^"';]{0,2000}?|typeof\s+)?\b(?:(?:from|import)\s*["']|import\s*\(\s*["'`])([^"'`\n]+)["'`]/g;
const SCRIPT = /(?<!\.d)\.[mc]?[jt]sx?$/;

/** Whether an import names a file, as opposed to a package or a URL. */
export function namesFile(specifier: string): boolean {
  return /^(\.{0,2}\/|file:)/.test(specifier);
}

function readScript(path: string, bytes: Uint8Array): ScriptFile {
  const text = decodeText(bytes);
  const imports = [...text.matchAll(IMPORT)].filter(([, isType]) => !isType).map((it) => it[2]);
  return { path, text, isUtf8: text === new TextDecoder().decode(bytes), imports };
}

/**
 * A script, then those that it imports, near or far. It goes by the look of the text, since a parser
 * takes too long to load. So an import in a comment counts, and a computed one does not.
 */
export function importedFiles(path: string, bytes: Uint8Array): ScriptFile[] {
  const files = new Map([[path, readScript(path, bytes)]]);
  for (const file of files.values()) {
    for (const name of file.imports.filter((it) => namesFile(it) && SCRIPT.test(it))) {
      try {
        const next = resolve(dirname(file.path), name.replace(/^file:.*/, fileURLToPath));
        if (files.has(next) || !Deno.statSync(next).isFile) continue;
        files.set(next, readScript(next, Deno.readFileSync(next)));
      } catch { /* if it is really imported, loading says what is wrong */ }
    }
  }
  return [...files.values()];
}

/**
 * The paths whose times tell that a config may have changed: its files, and their folders, since a
 * file that is moved into place keeps its own time.
 */
export function configPaths(path: string | undefined): string[] {
  if (path === undefined) return [appFolder("CONFIG")];
  const realPath = Deno.realPathSync(path);
  const scripts = isScript({ path, realPath })
    ? importedFiles(realPath, Deno.readFileSync(realPath))
    : [];
  const imported = scripts.flatMap(({ path, imports }) => [
    path,
    ...imports.filter(namesFile).map((name) => resolve(dirname(path), name)),
  ]);
  return [path, realPath, ...imported].flatMap((file) => [file, dirname(file)]);
}
