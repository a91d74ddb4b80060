// Runs git, and reads its output and objects.

import { UserError } from "../../support/errors.ts";

interface GitOptions {
  stdin?: string | Uint8Array;
  /** Added to the clean environment. */
  env?: Record<string, string>;
  /** Exit codes besides 0 that are no failure. */
  allow?: readonly number[];
  /** Ends git, and throws the signal's reason. */
  signal?: AbortSignal;
}

interface GitOutput {
  code: number;
  bytes: Uint8Array;
}

/** Runs git in one repository. */
export type Git = (args: readonly string[], options?: GitOptions) => Promise<GitOutput>;

/** These say who the user is and how to reach a remote. Any other could redirect git. */
const HARMLESS =
  /^GIT_(?:SSH\w*|SSL_\w+|ASKPASS|EXEC_PATH|CONFIG_(?:GLOBAL|SYSTEM|NOSYSTEM)|(?:AUTHOR|COMMITTER)_(?:NAME|EMAIL))$/;

/** Reading must not refresh the index, fetch an object or start a monitor. */
const LEAVE_NO_TRACE = {
  GIT_OPTIONAL_LOCKS: "0",
  GIT_NO_LAZY_FETCH: "1",
  GIT_CONFIG_COUNT: "1",
  GIT_CONFIG_KEY_0: "core.fsmonitor",
  GIT_CONFIG_VALUE_0: "false",
  LC_ALL: "C",
};

const decoder = new TextDecoder("utf-8", { ignoreBOM: true });

export class GitError extends UserError {}

function cleanEnvironment(): Record<string, string> {
  const inherited = Object.entries(Deno.env.toObject());
  return Object.fromEntries(
    inherited.filter(([name]) => !name.startsWith("GIT_") || HARMLESS.test(name)),
  );
}

function start(folder: string, args: readonly string[], options: GitOptions): Deno.ChildProcess {
  try {
    return new Deno.Command("git", {
      args: ["-C", folder, ...args],
      clearEnv: true,
      env: { ...cleanEnvironment(), ...LEAVE_NO_TRACE, ...options.env },
      stdin: options.stdin === undefined ? "null" : "piped",
      stdout: "piped",
      stderr: "piped",
      signal: options.signal,
    }).spawn();
  } catch (error) {
    if (!(error instanceof Deno.errors.NotFound)) throw error;
    throw new UserError("git is not on PATH", "Install git, 2.32 or later.");
  }
}

async function feed(child: Deno.ChildProcess, input: string | Uint8Array): Promise<void> {
  const writer = child.stdin.getWriter();
  try {
    await writer.write(typeof input === "string" ? new TextEncoder().encode(input) : input);
    await writer.close();
  } catch { /* git has stopped reading, and its exit code says why */ }
}

/** Git in `folder`, whatever git variables this process inherited. A failure throws `GitError`. */
export function gitIn(folder: string, usual: GitOptions = {}): Git {
  return async (args, own = {}) => {
    const options = { ...usual, ...own, env: { ...usual.env, ...own.env } };
    options.signal?.throwIfAborted();
    const child = start(folder, args, options);
    const [{ code, stdout, stderr }] = await Promise.all([
      child.output(),
      options.stdin !== undefined && feed(child, options.stdin),
    ]);
    if (code === 0 || options.allow?.includes(code)) return { code, bytes: stdout };
    options.signal?.throwIfAborted();
    const command = args.find((word, at) => !word.startsWith("-") && args[at - 1] !== "-c");
    const reason = decoder.decode(stderr).trim().slice(-500) || `exit code ${code}`;
    throw new GitError(`git ${command} failed in ${folder}: ${reason}`);
  };
}

/** What git printed, without its last newline. */
export function outputText({ bytes }: GitOutput): string {
  return decoder.decode(bytes).replace(/\n$/, "");
}

/** What git printed under `-z`. */
export function outputFields({ bytes }: GitOutput): string[] {
  return decoder.decode(bytes).split("\0").slice(0, -1);
}

/** What git reads under `-z`. */
export function inputFields(fields: readonly string[]): string {
  return fields.map((field) => field + "\0").join("");
}

const NEWLINE = 10;

/**
 * The content of each blob that `names` lead to, such as an id or `REF:FILE`, by name. One that
 * is missing, is no blob or is larger than `maxBytes` is left out. So are all past `maxTotalBytes`.
 */
export async function readBlobs(
  git: Git,
  names: Iterable<string>,
  maxBytes = Infinity,
  maxTotalBytes = Infinity,
): Promise<Map<string, Uint8Array>> {
  const asked = [...new Set(names)].filter((name) => !/[\n\0]/.test(name));
  const blobs = new Map<string, Uint8Array>();
  if (asked.length === 0) return blobs;
  const facts = await git(["cat-file", "--batch-check"], { stdin: asked.join("\n") + "\n" });
  let total = 0;
  const wanted = outputText(facts).split("\n").flatMap((line, at) => {
    const [, id, size] = /^([0-9a-f]+) blob (\d+)$/.exec(line) ?? [];
    const fits = id && Number(size) <= maxBytes && (total += Number(size)) <= maxTotalBytes;
    return fits ? { name: asked[at], id, size: Number(size) } : [];
  });
  if (wanted.length === 0) return blobs;
  const stdin = wanted.map(({ id }) => id + "\n").join("");
  const { bytes } = await git(["cat-file", "--batch"], { stdin });
  let offset = 0;
  for (const { name, size } of wanted) {
    const start = bytes.indexOf(NEWLINE, offset) + 1;
    blobs.set(name, bytes.subarray(start, start + size));
    offset = start + size + 1;
  }
  return blobs;
}
