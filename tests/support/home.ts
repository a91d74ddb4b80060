import { existsSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { Program } from "./program.ts";
import { waitFor } from "./wait.ts";

export const ROOT = resolve(import.meta.dirname!, "../..");

export const FROM_SOURCE = `${ROOT}/scripts/agent-watcher`;

/** The program under test. `npm test` points this at a bundle, and a release at its binary. */
export const BIN = resolve(Deno.env.get("AGENT_WATCHER_BIN") ?? FROM_SOURCE);

function denoCacheFolder() {
  const set = Deno.env.get("DENO_DIR");
  if (set) return set;
  const info = new Deno.Command(Deno.execPath(), { args: ["info", "--json"] }).outputSync();
  return JSON.parse(new TextDecoder().decode(info.stdout)).denoDir;
}

export const DENO_DIR = denoCacheFolder();

export interface RunOptions {
  stdin?: string | Uint8Array;
  env?: Record<string, string>;
  cwd?: string;
  /** A program to run ours under, such as `["strace", "-f"]`. */
  under?: string[];
  /** Runs in place of `BIN`, for a test that holds only `FROM_SOURCE`. */
  program?: string;
}

/** A throwaway HOME in which the real program runs. Use it with `await using`. */
export class Home {
  readonly dir = Deno.realPathSync(Deno.makeTempDirSync({ prefix: "aw-" }));
  readonly inboxDir = this.path("pings");
  readonly stateDir = this.path("state");
  /** All that a process started here inherits. */
  readonly env: Record<string, string> = {
    HOME: this.dir,
    USER: "tester",
    PATH: `${dirname(Deno.execPath())}:/usr/local/bin:/usr/bin:/bin:/usr/sbin:/sbin`,
    TZ: "UTC",
    DENO_DIR,
  };
  #programs: Program[] = [];

  path(...parts: string[]) {
    return resolve(this.dir, ...parts);
  }

  write(name: string, content: string | Uint8Array) {
    const path = this.path(name);
    Deno.mkdirSync(dirname(path), { recursive: true });
    Deno.writeFileSync(
      path,
      typeof content === "string" ? new TextEncoder().encode(content) : content,
    );
    return path;
  }

  read(name: string) {
    return Deno.readTextFileSync(this.path(name));
  }

  has(name: string) {
    return existsSync(this.path(name));
  }

  /** Writes the default config, as `foreman`. `keys` is TypeScript source: `activity: {},`. */
  configure(keys = `sources: { drop_folder: { path: "~/incoming" } },`) {
    return this.write(
      ".config/agent-watcher/collector.config.ts",
      `export default {\n  agent: "foreman", inbox_dir: "~/pings", state_dir: "~/state",\n${keys}\n};\n`,
    );
  }

  /** Writes a config with these webhook routes (TypeScript source), on a free port. */
  configureRoutes(routes: string, otherSources = "") {
    return this.configure(
      `sources: { webhook: { listen: "127.0.0.1:0", routes: {${routes}} }, ${otherSources} },`,
    );
  }

  /** The finished lines of an inbox, parsed. */
  pings(recipient: string) {
    const path = join(this.inboxDir, `${recipient}.inbox`);
    if (!existsSync(path)) return [];
    return Deno.readTextFileSync(path).split("\n").slice(0, -1).map((line) => JSON.parse(line));
  }

  /** Starts any program in this home. It is killed with the home. */
  spawn([command, ...args]: string[], { stdin, env, cwd }: RunOptions = {}) {
    const child = new Deno.Command(command, {
      args,
      cwd: cwd ?? this.dir,
      clearEnv: true,
      env: { ...this.env, ...env },
      stdin: stdin === undefined ? "null" : "piped",
      stdout: "piped",
      stderr: "piped",
    }).spawn();
    // The program may exit without reading it all.
    if (stdin !== undefined) {
      new Blob([stdin as BlobPart]).stream().pipeTo(child.stdin).catch(() => {});
    }
    const program = new Program(child);
    this.#programs.push(program);
    return program;
  }

  start(args: string[], options: RunOptions = {}) {
    return this.spawn([...options.under ?? [], options.program ?? BIN, ...args], options);
  }

  /** Runs agent-watcher to its end. */
  async run(args: string[], options: RunOptions = {}) {
    const program = this.start(args, options);
    const code = await program.exited;
    return { code, stdout: program.stdout, stderr: program.stderr };
  }

  /** Runs a command that must succeed, with `--json`, and parses what it prints. */
  async json(args: string[], options: RunOptions = {}) {
    const { code, stdout, stderr } = await this.run([...args, "--json"], options);
    if (code !== 0) throw new Error(`${args.join(" ")} exited ${code}: ${stderr}`);
    return JSON.parse(stdout);
  }

  /** Starts the collector, and waits until it is ready. `url` is set if it takes webhooks. */
  async collector(args: string[] = [], options: RunOptions = {}) {
    const program = this.start(args, options);
    await program.printed(/collector ready/);
    const url = /listening.*?(http:\/\/[^\s"]+)/.exec(program.stderr)?.[1];
    /** Posts text or bytes as they are, and anything else as JSON. */
    const post = async (path: string, body: unknown = {}, headers: Record<string, string> = {}) => {
      const raw = typeof body === "string" || body instanceof Uint8Array;
      const response = await fetch(url + path, {
        method: "POST",
        headers,
        body: raw ? body as BodyInit : JSON.stringify(body),
      });
      return { status: response.status, text: await response.text(), headers: response.headers };
    };
    return Object.assign(program, { url, post });
  }

  async [Symbol.asyncDispose]() {
    await Promise.all(this.#programs.map((program) => program.stop("SIGKILL")));
    // A grandchild, such as a shell that saves its history, may still be writing.
    await waitFor(
      "the home to go",
      () => Deno.remove(this.dir, { recursive: true }).then(() => true),
    );
  }
}
