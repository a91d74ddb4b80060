import { safeLine } from "../../support/terminal.ts";

const TIMEOUT_MS = 30_000;

/** Hands a session a prompt, as if the user had typed it. `env` is added to our own. */
export async function queuePrompt(
  session: string,
  text: string,
  env: Record<string, string>,
  signal: AbortSignal,
): Promise<void> {
  const { success, code, stderr } = await new Deno.Command("codex", {
    args: ["queue", "--thread", session, "--message", text],
    env,
    stdin: "null",
    stdout: "null",
    signal: AbortSignal.any([signal, AbortSignal.timeout(TIMEOUT_MS)]),
  }).output();
  if (success) return;
  throw new Error(`codex queue exited ${code}: ${safeLine(new TextDecoder().decode(stderr), 500)}`);
}

/**
 * Codex's background server keeps a session for a minute after its terminal has closed, and would
 * run a queued prompt with nobody there. It does not say which sessions still have a terminal.
 */
export async function isAbandoned(pid: number): Promise<boolean> {
  let table: string;
  try {
    const { stdout } = await new Deno.Command("ps", { args: ["axww", "-o", "pid=,tty=,args="] })
      .output();
    table = new TextDecoder().decode(stdout);
  } catch {
    return false;
  }
  const isOfServer = new RegExp(`^ *${pid} .* --managed-daemon`, "m").test(table);
  return isOfServer && !/^ *\d+ +[^? ]+ +(.*\/)?codex(-[\w-]+)?( |$)/m.test(table);
}
