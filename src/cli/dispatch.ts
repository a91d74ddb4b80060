import { messageOf, UsageError, UserError } from "../support/errors.ts";
import { VERSION } from "../support/self.ts";
import { print, printNote } from "../support/stdio.ts";
import { didYouMean } from "../support/suggest.ts";
import { paint, safeText } from "../support/terminal.ts";
import { type Args, parseArgs } from "./command.ts";
import { COMMAND_SUMMARIES, loadCommand } from "./command_list.ts";
import { commandHelp, programHelp } from "./help.ts";

/** The command's name may follow the options that every command line can open with. */
function splitCommand(words: string[]): { name?: string; rest: string[] } {
  let at = 0;
  while (words[at]?.startsWith("-")) at += /^--?(config|as)$/.test(words[at]) ? 2 : 1;
  return { name: words[at], rest: words.toSpliced(at, 1) };
}

async function runCommand(words: string[]): Promise<number | void> {
  if (words[0] === "help") words = [...words.slice(1), "--help"];
  if (/^(--?version|-V|version)$/.test(words[0])) return print(`agent-watcher ${VERSION}`);
  const { name: typed, rest } = splitCommand(words);
  if (!typed && rest.some((word) => /^--?(help|h)$/.test(word))) return print(programHelp());
  const name = typed ?? "run";
  if (!COMMAND_SUMMARIES.has(name)) {
    throw new UsageError(
      `there is no command "${name}"`,
      didYouMean(name, COMMAND_SUMMARIES.keys()) ?? "See: agent-watcher --help",
    );
  }
  const command = await loadCommand(name);
  let args: Args;
  try {
    args = parseArgs(name, command, rest);
  } catch (error) {
    if (!command.onBadUsage) throw error;
    return command.onBadUsage(error, rest);
  }
  return args.flag("help") ? print(commandHelp(name, command)) : await command.run(args);
}

function report(error: unknown): number {
  if (error instanceof Deno.errors.BrokenPipe) return 0;
  printNote(`${paint("red", "agent-watcher:", Deno.stderr)} ${safeText(messageOf(error))}`);
  if (Deno.env.get("AGENT_WATCHER_DEBUG") && error instanceof Error) printNote(`${error.stack}`);
  if (!(error instanceof UserError)) {
    printNote(
      "  agent-watcher doctor may name the fix; AGENT_WATCHER_DEBUG=1 shows where it arose.",
    );
    return 1;
  }
  if (error.hint) printNote(`  ${safeText(error.hint)}`);
  return error.exitCode;
}

/** Runs one command line, and returns its exit code. */
export async function dispatch(words: string[]): Promise<number> {
  try {
    return await runCommand(words) ?? 0;
  } catch (error) {
    return report(error);
  }
}
