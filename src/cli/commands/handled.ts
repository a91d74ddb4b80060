import { refuseAskersShell } from "../../control/approvals/answerers.ts";
import { type AnswerOutcome, answerPing, describeOutcome } from "../../pings/inbox/answer.ts";
import { pagesOf } from "../../pings/inbox/follow.ts";
import type { Entry, Mailbox } from "../../pings/inbox/mailbox.ts";
import { isApproval } from "../../pings/inbox/ping.ts";
import { UsageError } from "../../support/errors.ts";
import { counted } from "../../support/format.ts";
import { print, printJson, printNote } from "../../support/stdio.ts";
import { safeLine } from "../../support/terminal.ts";
import { outcomeAsJson } from "../answer_command.ts";
import { type Args, AS_OPTION, type Command, JSON_OPTION } from "../command.ts";
import { mailboxOf } from "../context.ts";
import { PING_FILTER_OPTIONS, pingFilterOf } from "../ping_filter.ts";

async function closeNamed(mailbox: Mailbox, args: Args): Promise<void> {
  // All are looked up first, so that a slip in one id closes nothing.
  const entries = args.positionals.map((id) => mailbox.find(id));
  for (const { ping } of entries) await refuseAskersShell(ping);
  const outcomes: AnswerOutcome[] = [];
  for (const { key } of entries) {
    outcomes.push(await answerPing(mailbox, key, { state: "handled", via: "cli" }));
    if (!args.flag("json")) print(safeLine(describeOutcome(outcomes.at(-1)!)));
  }
  const json = outcomes.map(outcomeAsJson);
  if (args.flag("json")) printJson(json.length === 1 ? json[0] : json);
}

async function closeAll(
  mailbox: Mailbox,
  passes: (entry: Entry) => boolean,
  asJson: boolean,
): Promise<void> {
  // What lands from now on is news, which whoever typed this has not seen.
  const [latest] = mailbox.outlines({ only: "all", order: "latest", limit: 1 });
  const json: object[] = [];
  let [count, approvals] = [0, 0];
  for (const page of pagesOf(mailbox, "open")) {
    const picked = page.filter((it) => it.position <= latest?.position && passes(it));
    const keys = picked.filter(({ ping }) => !isApproval(ping)).map((it) => it.key);
    approvals += picked.length - keys.length;
    if (keys.length === 0) continue;
    await mailbox.exclusively(async () => {
      const entries = mailbox.list({ keys, order: "arrival" });
      await mailbox.record(entries, "handled", { via: "cli" });
      count += entries.length;
      if (!asJson) return;
      json.push(...entries.map((it) => outcomeAsJson({ ...it, state: "handled", changed: true })));
    });
  }
  if (asJson) printJson(json);
  else print(`${counted(count, "ping")} handled`);
  if (approvals === 0) return;
  printNote(
    `Left open: ${counted(approvals, "approval")}. Closing one denies its call, so name its id.`,
  );
}

export default {
  arguments: "[ID...]",
  options: {
    all: { help: "Close every open ping, or those that the next three options pick" },
    ...PING_FILTER_OPTIONS,
    ...AS_OPTION,
    ...JSON_OPTION,
  },
  examples: [
    ["handled ping-1a2b3c4d", "Close a ping and tell nobody"],
    ["handled 1a2b 5e6f", "Close several"],
    ["handled --all --match 'disk' --older-than 1d", "Close what inbox lists with these options"],
  ],
  async run(args): Promise<void> {
    const [isAll, hasIds] = [args.flag("all"), args.positionals.length > 0];
    const passes = pingFilterOf(args);
    const usage = "Usage: agent-watcher handled ID..., or: agent-watcher handled --all";
    if (isAll && hasIds) throw new UsageError("handled takes ids or --all, not both", usage);
    if (passes && !isAll) {
      throw new UsageError("--match, --source and --older-than need --all", usage);
    }
    if (!isAll && !hasIds) throw new UsageError("handled needs ID", usage);
    using mailbox = await mailboxOf(args);
    if (hasIds) await closeNamed(mailbox, args);
    else await closeAll(mailbox, passes ?? (() => true), args.flag("json"));
  },
} satisfies Command;
