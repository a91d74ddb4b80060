import { withDeliveryStatus } from "../../control/delivery/delivery_status.ts";
import { describeAbout } from "../../pings/inbox/about.ts";
import { Mailbox } from "../../pings/inbox/mailbox.ts";
import type { Receipt } from "../../pings/inbox/receipt.ts";
import { print, printJson } from "../../support/stdio.ts";
import { paint, safeLine, safeText } from "../../support/terminal.ts";
import { AS_OPTION, type Command, JSON_OPTION } from "../command.ts";
import { identityOf, settingsOf } from "../context.ts";

function describeReceipt({ ts, agent, session, via }: Receipt): string {
  return [ts, agent, session && `session ${session}`, via && `via ${via}`].filter(Boolean).join(
    " ",
  );
}

export default {
  arguments: "ID",
  options: { ...AS_OPTION, ...JSON_OPTION },
  examples: [
    ["show ping-1a2b3c4d", "The whole payload, what became of it, and any answer"],
    ["show 1a2b --as bob", "The start of an id will do"],
  ],
  async run(args): Promise<void> {
    const settings = await settingsOf(args);
    using mailbox = new Mailbox(settings, identityOf(args, settings));
    const entry = mailbox.find(args.positionals[0]);
    const [{ ping, state, key, delivery }] = await withDeliveryStatus(settings, mailbox, [entry]);
    const receipts = mailbox.receiptsOf(key);
    const answer = receipts.find((receipt) => typeof receipt.answer === "string")?.answer;
    const via = mailbox.closingOf(key);
    if (args.flag("json")) {
      return printJson([{
        ...ping,
        state,
        via,
        answer,
        receipts,
        delivery: (ping.about || delivery?.waits_for) && delivery,
      }]);
    }

    const { id, ts, from, to, type, priority, source, sentinel, subject, expires } = ping;
    const about = ping.about && describeAbout(ping.about);
    const facts = [
      ...Object.entries({ id, time: ts, from, to, type, priority, source, sentinel, about }),
      ...Object.entries({ subject, expires, state: via ? `${state} (${via})` : state }),
      ["session", delivery?.text],
      ...receipts.map((receipt) => [receipt.state, describeReceipt(receipt)]),
    ];
    for (const [name, value] of facts) {
      if (value) print(`${paint("dim", name!.padEnd(10))}${safeLine(value)}`);
    }
    print(`\n${safeText(ping.payload)}`);
    if (answer !== undefined) print(`\n${paint("bold", "Answer")}\n${safeText(answer)}`);
  },
} satisfies Command;
