// Runs commands one after another in a process that has the program loaded, for a fifth of what a
// start costs. It cannot be the tests' own: all files share its environment and working folder.
import { pathToFileURL } from "node:url";
import { BIN, DENO_DIR, Home, type RunOptions } from "./home.ts";

/** The main module of the bundle that `npm test` made. Any other program is always started. */
const MAIN = Deno.env.get("AGENT_WATCHER_TEST_MAIN");

/** These go by their process: its signals, its pipes or its end. A flag first may mean `run`. */
const NEEDS_PROCESS = /^(run|hook|mcp|proxy|record|dashboard|resume|-.*)$/;

class WarmProcess {
  #child = new Deno.Command(Deno.execPath(), {
    args: [
      ...[
        "run",
        "-q",
        "-A",
        "--no-config",
        "--v8-flags=--single-threaded,--min-semi-space-size=16",
      ],
      `${import.meta.dirname}/warm_process.ts`,
      pathToFileURL(MAIN!).href,
    ],
    clearEnv: true,
    env: { DENO_DIR, DENO_NO_PACKAGE_JSON: "1", DENO_NO_UPDATE_CHECK: "1" },
    stdin: "piped",
    stdout: "piped",
  }).spawn();
  #requests = this.#child.stdin.getWriter();
  #answers = this.#child.stdout.pipeThrough(new TextDecoderStream()).getReader();

  async ask(request: object) {
    await this.#requests.write(new TextEncoder().encode(JSON.stringify(request) + "\n"));
    let line = "";
    while (!line.endsWith("\n")) {
      const { value } = await this.#answers.read();
      if (value === undefined) throw new Error(`The process ended in ${JSON.stringify(request)}`);
      line += value;
    }
    return JSON.parse(line);
  }

  async end() {
    await this.#requests.close();
    await this.#child.status;
  }
}

/** Each test file has its own. They end with the file, when their stdin closes. */
const idle: WarmProcess[] = [];

/**
 * A home for tables of checks: `run` and `json` start no process where the command needs none.
 * Each run has its own environment, folder, input, output and config. The repository that a
 * session's folder belongs to is remembered, so a test that changes it needs a plain `Home`.
 */
export class WarmHome extends Home {
  override async run(args: string[], options: RunOptions = {}) {
    const needsProcess = NEEDS_PROCESS.test(args[0] ?? "run") && !args.includes("--help");
    if (!MAIN || needsProcess || options.under || options.program) return super.run(args, options);
    const warm = idle.pop() ?? new WarmProcess();
    const { isLast, ...result } = await warm.ask({
      args,
      env: { ...this.env, AGENT_WATCHER_STAND_IN: BIN, ...options.env },
      cwd: options.cwd ?? this.dir,
      stdin: (await new Blob([options.stdin as BlobPart ?? ""]).bytes()).toBase64(),
    });
    if (isLast) await warm.end();
    else idle.push(warm);
    return result;
  }
}
