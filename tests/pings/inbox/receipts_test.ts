import { assertEquals } from "@std/assert";
import * as fc from "fast-check";
import { answerPing } from "../../../src/pings/inbox/answer.ts";
import { Mailbox } from "../../../src/pings/inbox/mailbox.ts";
import { PING_TYPES, pingKey } from "../../../src/pings/inbox/ping.ts";
import { createWithdrawal } from "../../../src/pings/inbox/receipt.ts";
import { line, TestInbox } from "../../support/inbox.ts";

/** What one step should do to a ping, and which reply it should send. */
function modelStep(ping, step) {
  const isAnswered = !["new", "shown"].includes(ping.state);
  if (step === "shown") return void (ping.state = ping.state === "new" ? "shown" : ping.state);
  if (ping.state === "responded" || (isAnswered && step !== "responded")) return;
  ping.state = step;
  if (ping.from === "collector") return;
  if (step === "responded") return `reply:${ping.id}`;
  if (step === "acked" && ping.type === "ACK-REQUEST") return `ack:${ping.id}`;
}

Deno.test("any order of showing and answering gives the modelled states and replies", async () => {
  const pings = fc.array(
    fc.record({ type: fc.constantFrom(...PING_TYPES), from: fc.constantFrom("ann", "collector") }),
    { minLength: 1, maxLength: 4 },
  );
  const steps = fc.array(
    fc.tuple(fc.nat(), fc.constantFrom("shown", "acked", "responded", "handled")),
    { maxLength: 12, size: "max" },
  );
  const property = fc.asyncProperty(pings, steps, async (pings, steps) => {
    using inbox = new TestInbox();
    const { mailbox } = inbox;
    const model = pings.map((ping, i) => ({ ...ping, id: `ping-${i}`, state: "new" }));
    for (const { id, type, from } of model) inbox.append(line(id, { id, type, from }));
    const replies = [];
    for (const [pick, state] of steps) {
      const ping = model[pick % model.length];
      replies.push(modelStep(ping, state));
      if (state === "shown") await mailbox.record([mailbox.find(ping.id)], state);
      else await answerPing(mailbox, ping.id, { state, answer: "done" });
    }

    const states = mailbox.list({ only: "all", order: "arrival" }).map(({ state }) => state);
    assertEquals(states, model.map(({ state }) => state));
    const open = model.filter(({ type, state }) =>
      state === "new" || (state === "shown" && type !== "INFO")
    );
    assertEquals(inbox.payloads(), open.map(({ id }) => id));
    using ann = new Mailbox(inbox.folders, "ann");
    const sent = ann.list({ order: "arrival" }).map(({ ping }) => ping.source);
    assertEquals(sent, replies.filter(Boolean));
  });
  await fc.assert(property, { seed: 3, numRuns: 40 });
});

/** A ping's state, or why it is closed, given all lines of the inbox in the order they were read. */
function modelFate(ping, pings, withdrawals, expiry = ping.expiry) {
  if (ping.receipt === "handled") return "handled";
  const isOpen = ping.type !== "INFO" || !ping.receipt;
  const others = (all) => all.filter(({ subject }) => subject && subject === ping.subject);
  const isNewer = (it) =>
    it.second > ping.second || it.second === ping.second && pings.indexOf(it) > pings.indexOf(ping);
  const causes = [
    ...isOpen && expiry !== null ? [[expiry, "expired"]] : [],
    ...isOpen ? others(pings).filter(isNewer).map((it) => [it.second, "replaced"]) : [],
    ...others(withdrawals).filter((it) => it.second > ping.second)
      .map((it) => [it.second, "withdrawn"]),
  ];
  return causes.sort((a, b) => a[0] - b[0])[0]?.[1] ?? ping.receipt ?? "new";
}

Deno.test("subjects, withdrawals and expiry give the modelled states, in any order of arrival", () => {
  const second = fc.nat(5);
  const [pingPlace, receiptPlace] = [fc.nat(30), fc.nat(30)];
  const subject = fc.constantFrom("a", "a", "b");
  const pings = fc.array(
    fc.record({
      type: fc.constantFrom(...PING_TYPES),
      subject: fc.option(subject, { nil: undefined }),
      second,
      expiry: fc.oneof(second, fc.constant(null), fc.constant(null)),
      receipt: fc.constantFrom(undefined, undefined, "shown", "shown", "handled"),
      pingPlace,
      receiptPlace,
    }),
    { minLength: 1, maxLength: 9 },
  );
  const withdrawals = fc.array(fc.record({ subject, second, receiptPlace }), { maxLength: 3 });
  const at = (second) => `2020-01-01T00:00:0${second}Z`;
  const property = fc.property(pings, withdrawals, fc.nat(3), (pings, withdrawals, lookEvery) => {
    using inbox = new TestInbox();
    pings = pings.toSorted((a, b) => a.pingPlace - b.pingPlace);
    const arrivals = withdrawals.map(({ subject, second, receiptPlace }) => {
      const record = { ...createWithdrawal(subject), ts: at(second) };
      return [receiptPlace, `${JSON.stringify(record)}\n`, "bob.receipts"];
    });
    for (const { type, subject, second, expiry, receipt, pingPlace, receiptPlace } of pings) {
      const expires = expiry === null ? "2999-01-01T00:00:00Z" : at(expiry);
      const text = line("x", { type, subject, ts: at(second), expires });
      const record = { key: pingKey(JSON.parse(text)), state: receipt, session: "s" };
      arrivals.push([pingPlace, text, "bob.inbox"]);
      if (receipt) arrivals.push([receiptPlace, `${JSON.stringify(record)}\n`, "bob.receipts"]);
    }
    for (const [i, [, text, file]] of arrivals.sort((a, b) => a[0] - b[0]).entries()) {
      inbox.append(text, file);
      if (i % (lookEvery + 1) === 0) inbox.mailbox.count();
    }
    inbox.append(inbox.text(), "bob.sync-conflict-20260102-030405-ABCDEFG.inbox");

    const fates = pings.map((ping) => modelFate(ping, pings, withdrawals));
    const count = (test) => pings.filter((ping, i) => test(ping, fates[i])).length;
    using fresh = new Mailbox({ ...inbox.folders, stateDir: `${inbox.dir}/fresh` }, "bob");
    for (const mailbox of [inbox.mailbox, fresh]) {
      const all = mailbox.list({ only: "all", order: "arrival" });
      assertEquals(all.map(({ key, state }) => mailbox.closingOf(key) ?? state), fates);
      assertEquals([mailbox.count(), mailbox.count({ only: "takenBack", session: "s" })], [
        count(({ type }, fate) => fate === "new" || fate === "shown" && type !== "INFO"),
        count((ping) =>
          ping.receipt === "shown" && modelFate(ping, pings, withdrawals, null) !== "shown"
        ),
      ]);
    }
  });
  fc.assert(property, { seed: 5, numRuns: 60 });
});

Deno.test("readers that claim at once never get the same ping", async () => {
  using inbox = new TestInbox();
  inbox.append(Array.from({ length: 20 }, (_, i) => line(`ping ${i}`)).join(""));
  const claimAll = async () => {
    using mailbox = new Mailbox(inbox.folders, "bob");
    const claimed = [];
    const claimOne = async () => {
      const entries = mailbox.list({ limit: 1 });
      await mailbox.record(entries, "shown");
      return entries[0];
    };
    for (let entry; (entry = await mailbox.exclusively(claimOne));) claimed.push(entry.key);
    return claimed;
  };
  const claimed = (await Promise.all([claimAll(), claimAll(), claimAll()])).flat();
  assertEquals([claimed.length, new Set(claimed).size], [20, 20]);
});

Deno.test("a receipt in a conflict copy settles its ping", async () => {
  using inbox = new TestInbox();
  inbox.append(line("answered elsewhere", { type: "NEEDS-RESPONSE" }));
  await inbox.mailbox.record(inbox.mailbox.list(), "handled");
  const { inboxDir } = inbox.folders;
  Deno.renameSync(
    `${inboxDir}/bob.receipts`,
    `${inboxDir}/bob.sync-conflict-20260102-030405-ABCDEFG.receipts`,
  );
  assertEquals(inbox.payloads(), []);
});

Deno.test("a receipt of format 1 still matches its ping", () => {
  using inbox = new TestInbox();
  inbox.append(line("café", { ts: "2026-01-02T03:04:05Z", id: "ping-1a2b3c4d" }));
  inbox.append(
    '{"ts":"2026-01-02T03:05:00Z","v":1,"id":"ping-1a2b3c4d",' +
      '"key":"ping-1a2b3c4d:7b982f18dad69a25","state":"responded","answer":"merci"}\n',
    "bob.receipts",
  );
  const { state, key } = inbox.mailbox.find("1a2b");
  assertEquals([state, inbox.mailbox.receiptsOf(key)[0].answer], ["responded", "merci"]);
});
