// Reads a config, unchecked: a script is imported, and YAML is left as bytes.
import { codePageProblem } from "../support/decode_text.ts";
import { withDeadline } from "../support/delay.ts";
import { messageOf, UsageError } from "../support/errors.ts";
import { basename, fileURLToPath, pathToFileURL } from "../support/paths.ts";
import { describeThrown, placeOfError } from "../support/user_code.ts";
import { type ConfigFile, findConfig, isScript } from "./find.ts";
import { importedFiles, namesFile, type ScriptFile } from "./imported_files.ts";
import { starterConfig } from "./starter.ts";

const LOAD_TIMEOUT_MS = 20_000;
const LOAD_MARK = /\?load=\d+$/;
const FIX = "Fix it, then run: agent-watcher check";

let loads = 0;
let onImport: ((path: string) => void) | undefined;
let isResolving = false;
let refusal: UsageError | undefined;

// Slow to load, so a hook does without it unless its config needs it.
const nodeModule = () => process.getBuiltinModule("node:module");

const isBuiltIn = (specifier: string): boolean => /^(node|data|blob):/.test(specifier);

/** Whether Deno, left to itself, loads this file the same from source as in a binary. */
function isPlain({ isUtf8, imports }: ScriptFile): boolean {
  return isUtf8 && imports.every((name) => namesFile(name) || isBuiltIn(name));
}

/** A binary can neither fetch nor find a package, so no way of running does. */
function refusePackage(specifier: string, importer: string): never {
  // Kept, since Deno passes on only the text of what a resolve hook throws.
  throw refusal = new UsageError(
    `${fileURLToPath(importer)}: a config cannot import the package or URL "${specifier}"`,
    'It can import node: modules and files. Bundle the package into one file, and import that: "./library.js"',
  );
}

/** Takes over the imports of marked modules. What they import is marked too, and so loads afresh. */
function resolveUserImports(): void {
  if (isResolving) return;
  isResolving = true;
  const { registerHooks, isBuiltin } = nodeModule();
  registerHooks({
    resolve(specifier, context, next) {
      const mark = LOAD_MARK.exec(context.parentURL ?? "")?.[0];
      if (!mark || isBuiltIn(specifier)) return next(specifier, context);
      if (isBuiltin(specifier)) return { url: `node:${specifier}`, shortCircuit: true };
      if (!namesFile(specifier)) refusePackage(specifier, context.parentURL!);
      const url = new URL(specifier, context.parentURL);
      onImport?.(fileURLToPath(url));
      url.search = mark;
      return { url: url.href, shortCircuit: true };
    },
  });
}

/** From now on, each load reads the config and its imports afresh, and tells of every file. */
export function trackImports(listener: (path: string) => void): void {
  onImport = listener;
}

/** The hooks take megabytes, and slow all our own imports, so a lone file does without them. */
function mayImport({ text, imports }: ScriptFile): boolean {
  return imports.length > 0 || /\bimport\s*\(/.test(text);
}

function toJavaScript(text: string): string {
  return nodeModule().stripTypeScriptTypes(text, { mode: "transform" });
}

/**
 * Decodes for Deno the files that it would garble, and returns how to stop. While this hook is in
 * place, Deno also does not look for packages before it asks the resolve hook.
 */
function loadUserFiles(files: ScriptFile[]): () => void {
  const texts = new Map(files.filter((it) => !it.isUtf8).map((it) => [it.path, it.text]));
  const hooks = nodeModule().registerHooks({
    load(url, context, next) {
      const text = url.startsWith("file:") ? texts.get(fileURLToPath(url)) : undefined;
      if (text === undefined) return next(url, context);
      return { format: "module", source: toJavaScript(text), shortCircuit: true };
    },
  });
  return () => hooks.deregister();
}

/** A binary reports a syntax error as a dump of its parser's state, so we parse the file again. */
function syntaxErrorIn({ path, text }: ScriptFile): [place: string, cause: string] | undefined {
  try {
    if (/\.[mc]?[jt]s$/.test(path)) toJavaScript(text);
  } catch (error) {
    const line = /\bat file:\S+?:(\d+):\d+/.exec(messageOf(error))?.[1];
    return [line ? `${path}:${line}` : path, describeThrown(error)];
  }
}

/** The file, the line and the cause, the same from source as in a binary. */
export function explainFailure(error: unknown, path: string, files: ScriptFile[]): UsageError {
  const isNamed = (file: ScriptFile): boolean =>
    !file.isUtf8 || messageOf(error).includes(basename(pathToFileURL(file.path).pathname));
  const [place, cause] = files.filter(isNamed).map(syntaxErrorIn).find(Boolean) ??
    [placeOfError(error) ?? path, describeThrown(error)];
  return new UsageError(`${place}: the config failed to load: ${cause}`, FIX);
}

/** The default export of a TypeScript or JavaScript config. */
async function importScript(
  { path, realPath }: ConfigFile,
  bytes: Uint8Array,
): Promise<unknown> {
  // Stdout carries data, hook answers and MCP; what a config prints must not get into them.
  console.log = console.info = console.debug = console.error;
  const files = importedFiles(realPath, bytes);
  const needsHooks = !files.every(isPlain);
  if (needsHooks || (onImport && files.some(mayImport))) resolveUserImports();
  const url = pathToFileURL(realPath).href + (isResolving || onImport ? `?load=${++loads}` : "");
  const tooSlow = new Error(`still loading after ${LOAD_TIMEOUT_MS / 1000} s`);
  const stopLoading = needsHooks ? loadUserFiles(files) : undefined;
  refusal = undefined;
  let module: { default?: unknown };
  try {
    module = await withDeadline(import(url), LOAD_TIMEOUT_MS, tooSlow);
  } catch (error) {
    throw refusal ?? explainFailure(error, path, files);
  } finally {
    stopLoading?.();
  }
  if (module.default !== undefined) return module.default;
  throw new UsageError(
    `${path}: the config has no default export`,
    "End it with: export default { agent: …, sources: … } satisfies Config;",
  );
}

/** A config before it is checked. YAML stays as bytes, since its parser is slow to load. */
export type ConfigInput =
  | { file?: ConfigFile; value: unknown }
  | { file: ConfigFile; yaml: Uint8Array };

function readBytes({ path, realPath }: ConfigFile): Uint8Array {
  try {
    const bytes = Deno.readFileSync(realPath);
    const garbled = codePageProblem(bytes);
    if (garbled) throw new Error(garbled);
    return bytes;
  } catch (error) {
    throw new UsageError(`cannot read the config ${path}: ${messageOf(error)}`);
  }
}

export async function readConfigInput(flag: string | undefined): Promise<ConfigInput> {
  const file = findConfig(flag);
  if (!file) return { value: starterConfig() };
  const bytes = readBytes(file);
  return isScript(file) ? { file, value: await importScript(file, bytes) } : { file, yaml: bytes };
}
