import { unreadInbox } from "../../control/delivery/check_address.ts";
import { listInboxFiles } from "../../pings/inbox/inbox_files.ts";
import { Mailbox } from "../../pings/inbox/mailbox.ts";
import { nameProblem, subjectProblem } from "../../pings/inbox/ping.ts";
import { UsageError } from "../../support/errors.ts";
import { counted } from "../../support/format.ts";
import { print, printJson, printNote } from "../../support/stdio.ts";
import { safeLine } from "../../support/terminal.ts";
import { type Command, JSON_OPTION } from "../command.ts";
import { settingsOf } from "../context.ts";

export default {
  arguments: "INBOX SUBJECT",
  options: JSON_OPTION,
  examples: [["withdraw bob staging", "Close what bob was sent with --subject staging"]],
  async run(args): Promise<void> {
    const [inbox, subject] = args.positionals;
    const badName = nameProblem(inbox);
    if (badName) throw new UsageError(`cannot withdraw: the inbox's name ${badName}`);
    const problem = subject === "" ? "subject is empty" : subjectProblem(subject);
    if (problem) throw new UsageError(`cannot withdraw: ${problem}`);
    const settings = await settingsOf(args);
    const isNew = listInboxFiles(settings.inboxDir, inbox).length === 0;
    const unknown = isNew && await unreadInbox(settings, inbox);
    if (unknown) {
      printNote(`Warning: there is no inbox "${inbox}". ${unknown.suggestion ?? ""}`.trim());
    }
    using mailbox = new Mailbox(settings, inbox);
    // A receipt there would make a mistyped name look like an inbox that is read.
    const closed = unknown ? 0 : await mailbox.withdraw(subject);
    if (args.flag("json")) return printJson({ inbox, subject, closed });
    print(safeLine(`withdrew "${subject}" from ${inbox}: ${counted(closed, "open ping")} closed`));
  },
} satisfies Command;
