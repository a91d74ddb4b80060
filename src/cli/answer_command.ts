import { refuseAskersShell } from "../control/approvals/answerers.ts";
import { type AnswerOutcome, answerPing, describeOutcome } from "../pings/inbox/answer.ts";
import type { Answer } from "../pings/inbox/receipt.ts";
import { print, printJson } from "../support/stdio.ts";
import { safeLine } from "../support/terminal.ts";
import { AS_OPTION, type Command, JSON_OPTION } from "./command.ts";
import { mailboxOf } from "./context.ts";
import { textArgument } from "./text_argument.ts";

export function outcomeAsJson({ ping, state, changed, reply }: AnswerOutcome): object {
  return { ...ping, state, changed, reply };
}

/** `ack` and `respond` differ only in the state, and in whether text follows. */
export function answerCommand(state: Answer, examples: Command["examples"]): Command {
  return {
    arguments: state === "responded" ? "ID TEXT..." : "ID",
    options: { ...AS_OPTION, ...JSON_OPTION },
    examples,
    async run(args): Promise<void> {
      const [id, ...words] = args.positionals;
      using mailbox = await mailboxOf(args);
      await refuseAskersShell(mailbox.find(id).ping);
      const answer = words.length > 0 ? textArgument(words) : undefined;
      const outcome = await answerPing(mailbox, id, { state, answer, via: "cli" });
      if (!args.flag("json")) return print(safeLine(describeOutcome(outcome)));
      printJson(outcomeAsJson(outcome));
    },
  };
}
