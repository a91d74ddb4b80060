// Runs the quick tests: test.ts [PATH...] [flags of `deno test`]
import { join, resolve } from "@std/path";
import { messageOf } from "../src/support/errors.ts";
import { makeBundle, RUNTIME_FLAGS, STAND_IN, standIn } from "./bundle/bundle.ts";

const ROOT = resolve(import.meta.dirname!, "..");

/** The tests start the program over a thousand times. These flags change only what that costs. */
const QUICK_FLAGS = [
  ...RUNTIME_FLAGS.filter((flag) => flag !== "--no-code-cache"),
  "--v8-flags=--single-threaded",
];

/** Tests spend half their time waiting for a timer or a disk, which leaves cores to more files. */
const JOBS = navigator.hardwareConcurrency + 4;

/** A fresh bundle, which starts in two thirds of the time that the source takes. */
async function quickProgram(): Promise<string> {
  const folder = join(ROOT, ".cache/test-bundle");
  try {
    await makeBundle(ROOT, folder);
  } catch (error) {
    // The bundler is a download. tests/outside/ship fails if it is the bundle that is broken.
    console.error(`The tests run from source, since no bundle could be made: ${messageOf(error)}`);
    return join(ROOT, "scripts/agent-watcher");
  }
  const program = join(folder, STAND_IN);
  Deno.writeTextFileSync(program, standIn(folder, QUICK_FLAGS));
  return program;
}

const namesPaths = Deno.args.some((word) => /^(\.\/)?tests(\/|$)/.test(word));
const tests = new Deno.Command(Deno.execPath(), {
  args: [
    ...["test", "-q", "-P", "--no-check", "--parallel"],
    ...namesPaths ? [] : ["--ignore=tests/outside", "tests"],
    ...Deno.args,
  ],
  cwd: ROOT,
  env: {
    AGENT_WATCHER_BIN: Deno.env.get("AGENT_WATCHER_BIN") ?? await quickProgram(),
    DENO_JOBS: Deno.env.get("DENO_JOBS") ?? String(JOBS),
  },
}).spawn();
for (const signal of ["SIGINT", "SIGTERM"] as const) {
  Deno.addSignalListener(signal, () => tests.kill(signal));
}
Deno.exit((await tests.status).code);
