import type { Folders } from "../pings/inbox/inbox_index.ts";
import { closingOf } from "../pings/inbox/receipt.ts";
import { askAndWait, isAnswerTo, MAX_WAIT_SECONDS, whyClosed } from "../pings/questions/ask.ts";
import type { Question } from "../pings/questions/send_question.ts";
import { UserError } from "../support/errors.ts";
import { joinWords } from "../support/shell_words.ts";
import { print, printJson, printNote } from "../support/stdio.ts";
import { safeLine, safeText } from "../support/terminal.ts";
import type { Args } from "./command.ts";

/** `send --wait`: stdout has the answer and nothing else, so that a script can take it. */
export async function sendAndWait(
  folders: Folders,
  question: Question,
  args: Args,
  warning?: string,
): Promise<void> {
  const seconds = args.integer("wait", 1, MAX_WAIT_SECONDS)!;
  const asked = await askAndWait(folders, question, {
    timeoutMs: seconds * 1000,
    onSent: ({ id, to }) => {
      if (warning) printNote(warning);
      if (Deno.stderr.isTerminal()) printNote(safeLine(`Sent ${id}; waiting for ${to}`));
    },
  });
  const { ping, state, answer } = asked;
  if (args.flag("json")) {
    printJson({ ...ping, state, answer: answer ?? null, via: closingOf(asked) });
  } else if (isAnswerTo(asked)) print(safeText(answer ?? "acknowledged"));
  if (isAnswerTo(asked)) return;
  const closed = whyClosed(asked);
  if (closed) throw new UserError(`${ping.id} ${closed} before ${ping.to} answered`);
  if (state === "handled") throw new UserError(`${ping.to} closed ${ping.id} with no answer`);
  const happened = state === "acked" ? "acknowledged but did not answer" : "did not answer";
  throw new UserError(
    `${ping.to} ${happened} ${ping.id} within ${seconds} s`,
    `A later answer comes as a ping. To see it: agent-watcher ${
      joinWords(["show", ping.id, "--as", ping.to])
    }`,
  );
}
