// Runs the quick tests: test.ts [PATH...] [flags of `deno test`]
import { join, resolve } from "@std/path";
import { messageOf } from "../src/support/errors.ts";
import { MAIN, makeBundle, RUNTIME_FLAGS, STAND_IN, standIn } from "./bundle/bundle.ts";

const ROOT = resolve(import.meta.dirname!, "..");

/** With room for young objects, a short run hardly collects garbage. It saves a tenth of the CPU. */
const V8_FLAGS = "--v8-flags=--single-threaded,--min-semi-space-size=16";

/** The tests start the program over a thousand times. These flags change only what that costs. */
const QUICK_FLAGS = [
  ...RUNTIME_FLAGS.filter((flag) => flag !== "--no-code-cache"),
  V8_FLAGS,
];

/** Tests spend half their time waiting for a timer or a disk, which leaves cores to more files. */
const JOBS = navigator.hardwareConcurrency + 4;

/** The variables that name a fresh bundle, which starts in two thirds of the source's time. */
async function quickProgram(): Promise<Record<string, string>> {
  const folder = join(ROOT, ".cache/test-bundle");
  try {
    await makeBundle(ROOT, folder);
  } catch (error) {
    // The bundler is a download. tests/outside/ship fails if it is the bundle that is broken.
    console.error(`The tests run from source, since no bundle could be made: ${messageOf(error)}`);
    return { AGENT_WATCHER_BIN: join(ROOT, "scripts/agent-watcher") };
  }
  const program = join(folder, STAND_IN);
  Deno.writeTextFileSync(program, standIn(folder, QUICK_FLAGS));
  return { AGENT_WATCHER_BIN: program, AGENT_WATCHER_TEST_MAIN: join(folder, MAIN) };
}

const namesPaths = Deno.args.some((word) => /^(\.\/)?tests(\/|$)/.test(word));
const tests = new Deno.Command(Deno.execPath(), {
  args: [
    ...["test", "-q", "-P", "--no-check", "--parallel", V8_FLAGS],
    ...namesPaths ? [] : ["--ignore=tests/outside", "tests"],
    ...Deno.args,
  ],
  cwd: ROOT,
  env: {
    ...Deno.env.has("AGENT_WATCHER_BIN") ? {} : await quickProgram(),
    DENO_JOBS: Deno.env.get("DENO_JOBS") ?? String(JOBS),
  },
}).spawn();
for (const signal of ["SIGINT", "SIGTERM"] as const) {
  Deno.addSignalListener(signal, () => tests.kill(signal));
}
Deno.exit((await tests.status).code);
