import { withDeadline } from "./delay.ts";
import { messageOf, UserError } from "./errors.ts";

interface Outcome {
  ok: boolean;
  stdout: string;
  stderr: string;
}

interface ToolOptions {
  /** All of its variables, in place of ours. */
  env?: Record<string, string>;
  cwd?: string;
  stdin?: string;
}

/** Runs a short command to its end. One that is not installed is an outcome like any other. */
export async function tryTool(
  [program, ...args]: string[],
  patienceMs = 60_000,
  { env, cwd, stdin }: ToolOptions = {},
): Promise<Outcome> {
  const decode = (bytes: Uint8Array): string => new TextDecoder().decode(bytes).trim();
  try {
    const signal = AbortSignal.timeout(patienceMs);
    const child = new Deno.Command(program, {
      args,
      env,
      clearEnv: !!env,
      cwd,
      signal,
      stdin: stdin ? "piped" : "null",
      stdout: "piped",
      stderr: "piped",
    }).spawn();
    // The program may end without reading it.
    if (stdin) new Blob([stdin]).stream().pipeTo(child.stdin).catch(() => {});
    const running = child.output();
    // A child of the program may outlive it, and keep its output open.
    const silence = new Error(`it gave no answer in ${patienceMs / 1000} s`);
    const output = await withDeadline(running, patienceMs, silence);
    if (signal.aborted) throw silence;
    return { ok: output.success, stdout: decode(output.stdout), stderr: decode(output.stderr) };
  } catch (error) {
    const stderr = error instanceof Deno.errors.NotFound ? "it is not installed" : messageOf(error);
    return { ok: false, stdout: "", stderr };
  }
}

/** What the command prints. If it fails, the error carries its own words and `hint`. */
export async function runTool(words: string[], hint: string): Promise<string> {
  const { ok, stdout, stderr } = await tryTool(words);
  if (ok) return stdout;
  const action = words.slice(1).find((word) => !word.startsWith("-"));
  throw new UserError(`${words[0]} ${action} failed: ${stderr || stdout}`, hint);
}
