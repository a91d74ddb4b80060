// Version 1 of the protocol of Entire's agent plugins: a process for each question.
import { decodeText } from "../../support/decode_text.ts";
import { withDeadline } from "../../support/delay.ts";
import { messageOf, UserError } from "../../support/errors.ts";
import { findProgram } from "../../support/find_program.ts";
import { type Fields, fieldsOf } from "../../support/json_values.ts";
import { killTree } from "../../support/kill_tree.ts";
import { basename, resolve } from "../../support/paths.ts";
import { KNOWN_AGENTS } from "../names.ts";

const PROTOCOL_VERSION = 1;
const TIMEOUT_SECONDS = 30;
export const MAX_PLUGIN_MIB = 64;
const HINT = "See that the plugin works, and is up to date.";

/** The plugin for an agent, on `PATH`. As in Entire, none stands in for an agent that is built in. */
export function findPlugin(name: string): string | undefined {
  const isFree = /^\w[\w.-]{0,63}$/.test(name) && !KNOWN_AGENTS.some((it) => it === name);
  const path = isFree ? findProgram(`entire-agent-${name}`) : undefined;
  return path && resolve(Deno.cwd(), path);
}

async function readAll(stream: ReadableStream<Uint8Array>, signal: AbortSignal): Promise<Blob> {
  const parts: BlobPart[] = [];
  let length = 0;
  const write = (part: Uint8Array): void => {
    length += part.length;
    if (length > MAX_PLUGIN_MIB * 1024 * 1024) {
      throw new Error(`it printed over ${MAX_PLUGIN_MIB} MiB`);
    }
    parts.push(part as BlobPart);
  };
  await stream.pipeTo(new WritableStream({ write }), { signal });
  return new Blob(parts);
}

export interface PluginInfo {
  title: string;
  can(capability: string): boolean;
}

export class Plugin {
  /** `env` takes the place of this process's environment. */
  constructor(
    readonly program: string,
    readonly root: string,
    private readonly env?: Record<string, string>,
  ) {}

  /** What it prints. Throws a `UserError`. */
  async run(args: string[], stdin?: Uint8Array, seconds = TIMEOUT_SECONDS): Promise<Uint8Array> {
    const over = new AbortController();
    try {
      const tooSlow = new Error(`it took over ${seconds} s`);
      return await withDeadline(
        this.#output(args, stdin, over.signal),
        seconds * 1000,
        tooSlow,
      );
    } catch (error) {
      throw new UserError(`${basename(this.program)} ${args[0]} failed: ${messageOf(error)}`, HINT);
    } finally {
      over.abort();
    }
  }

  /** Its answer in JSON. `null` has no fields. */
  async ask(args: string[], stdin?: Uint8Array): Promise<Fields> {
    const text = decodeText(await this.run(args, stdin));
    try {
      return fieldsOf(JSON.parse(text));
    } catch {
      throw new UserError(`${basename(this.program)} ${args[0]} did not answer in JSON`, HINT);
    }
  }

  async info(): Promise<PluginInfo> {
    const { protocol_version: version, type, capabilities } = await this.ask(["info"]);
    const name = basename(this.program);
    if (version !== PROTOCOL_VERSION) {
      throw new UserError(
        `${name} speaks version ${
          Number(version) || "0"
        } of Entire's protocol, and not ${PROTOCOL_VERSION}`,
        "Use another release of it, or upgrade agent-watcher.",
      );
    }
    const title = typeof type === "string" && type ? type.slice(0, 100) : name;
    return { title, can: (capability) => fieldsOf(capabilities)[capability] === true };
  }

  async #output(
    args: string[],
    stdin: Uint8Array | undefined,
    signal: AbortSignal,
  ): Promise<Uint8Array> {
    const child = new Deno.Command(this.program, {
      args,
      cwd: this.root,
      clearEnv: this.env !== undefined,
      env: {
        ...this.env,
        ENTIRE_REPO_ROOT: this.root,
        ENTIRE_PROTOCOL_VERSION: `${PROTOCOL_VERSION}`,
      },
      stdin: stdin ? "piped" : "null",
      stdout: "piped",
      stderr: "piped",
    }).spawn();
    const kill = (): void => killTree(child.pid);
    signal.addEventListener("abort", kill);
    // It need not read all of that.
    if (stdin) ReadableStream.from([stdin]).pipeTo(child.stdin).catch(() => {});
    const [{ code }, stdout, stderr] = await Promise.all([
      child.status.finally(() => signal.removeEventListener("abort", kill)),
      readAll(child.stdout, signal),
      readAll(child.stderr, signal),
    ]);
    if (code === 0) return stdout.bytes();
    throw new Error((await stderr.slice(0, 500).text()).trim() || `exit code ${code}`);
  }
}
