// Makes the bundle: the code that the program uses, as JavaScript, with each lazy module and worker
// an entry of its own. A binary is this bundle and a runtime.
import { createHash } from "node:crypto";
import { cpSync, globSync, rmSync } from "node:fs";
import { dirname, join } from "@std/path";
import { UserError } from "../../src/support/errors.ts";
import { joinWords } from "../../src/support/shell_words.ts";
import { licensesIn, withoutCachePaths } from "./licenses.ts";
import { findReferences, OWN_FILES, sourceFiles } from "./references.ts";

/** The bundle is run and compiled with the same flags. */
export const RUNTIME_FLAGS = [
  ...["--allow-all", "--no-config", "--no-lock", "--no-npm", "--no-remote", "--no-check"],
  // A binary keeps its code cache in the shared temporary folder, and only for its first modules.
  "--no-code-cache",
  // As in deno.json. Without it, the API proxy's use of `request.signal` prints a warning.
  "--unstable-no-legacy-abort",
];
export const MAIN = "src/main.js";
/** A script that runs the bundle as its binary would. It is for tests, and is not shipped. */
export const STAND_IN = "agent-watcher";
export const LICENSES = "LICENSES.txt";

const INPUTS = ["src", "config", "deno.json", "deno.lock", "package.json"];

function write(path: string, content: string | Uint8Array, mode = 0o644): void {
  Deno.mkdirSync(dirname(path), { recursive: true });
  const bytes = typeof content === "string" ? new TextEncoder().encode(content) : content;
  Deno.writeFileSync(path, bytes, { mode });
}

/** Every file of a bundle but the stand-in, by its path in it. */
export function payloadOf(folder: string): string[] {
  return globSync("**/*.{js,asset,txt}", { cwd: folder }).sort();
}

function digestOf(root: string, files: string[]): string {
  const hash = createHash("sha256");
  for (const file of files) hash.update(`${file}\0`).update(Deno.readFileSync(join(root, file)));
  return hash.digest("hex").slice(0, 16);
}

/** A copy of the source in which each module names itself by path, since it will have moved. */
function stage(root: string, staging: string, manifest: unknown): void {
  for (const name of INPUTS) cpSync(join(root, name), join(staging, name), { recursive: true });
  for (const file of sourceFiles(root)) {
    const code = Deno.readTextFileSync(join(root, file));
    write(join(staging, file), code.replaceAll("import.meta.url", JSON.stringify(file)));
  }
  Deno.copyFileSync(new URL("own_files.ts", import.meta.url), join(staging, OWN_FILES));
  write(join(staging, dirname(OWN_FILES), "manifest.json"), JSON.stringify(manifest));
}

async function runBundler(staging: string, entries: string[], outdir: string): Promise<void> {
  const { success, stderr } = await new Deno.Command(Deno.execPath(), {
    args: ["bundle", "--frozen-lockfile", "--code-splitting", "--outdir", outdir, ...entries],
    cwd: staging,
  }).output();
  if (!success) throw new UserError(`deno bundle failed:\n${new TextDecoder().decode(stderr)}`);
}

/** The bundler's `require` lands in a chunk that every module loads, and would slow each hook. */
function withLazyRequire(code: string): string {
  return code.replace(
    /^import \{ createRequire as (\w+) \} from "node:module";$/m,
    "var $1 = () => (name) => process.getBuiltinModule(name);",
  );
}

/** The text of a script that runs the bundle in `folder`. */
export function standIn(folder: string, flags = RUNTIME_FLAGS): string {
  const run = joinWords([Deno.execPath(), "run", "-q", ...flags, join(folder, MAIN)]);
  return `#!/bin/sh
export AGENT_WATCHER_STAND_IN="$0" DENO_NO_PACKAGE_JSON=1 DENO_NO_UPDATE_CHECK=1
exec ${run} "$@"
`;
}

/** Replaces `folder`, an absolute path, with the bundle of the project at `root`. */
export async function makeBundle(root: string, folder: string, releaseUrl = ""): Promise<void> {
  const { modules, assets } = findReferences(root);
  const id = digestOf(root, [...sourceFiles(root), ...assets, "deno.lock"]);
  const staging = Deno.makeTempDirSync({ prefix: "agent-watcher-bundle-" });
  try {
    stage(root, staging, { build: { id, releaseUrl }, modules });
    const made = join(staging, "bundle");
    await runBundler(staging, modules, join(made, "src"));
    const scripts = payloadOf(made).map((file) => join(made, file));
    const codes = scripts.map((path) => Deno.readTextFileSync(path));
    write(join(made, LICENSES), licensesIn(codes, Deno.realPathSync(staging)));
    scripts.forEach((path, index) => write(path, withLazyRequire(withoutCachePaths(codes[index]))));
    for (const file of assets) {
      write(join(made, `${file}.asset`), Deno.readFileSync(join(root, file)));
    }
    write(join(made, STAND_IN), standIn(folder), 0o755);
    rmSync(folder, { recursive: true, force: true });
    cpSync(made, folder, { recursive: true });
  } finally {
    Deno.removeSync(staging, { recursive: true });
  }
}
