import { assertEquals, assertMatch, assertRejects } from "@std/assert";
import { answerPing } from "../../../src/pings/inbox/answer.ts";
import { Mailbox } from "../../../src/pings/inbox/mailbox.ts";
import { askAndWait } from "../../../src/pings/questions/ask.ts";
import { buttonsOf } from "../../../src/pings/questions/choices.ts";
import { Home } from "../../support/home.ts";
import { line, pingRequest, TestInbox } from "../../support/inbox.ts";
import { waitFor } from "../../support/wait.ts";

async function ask(inbox, changes = {}, options = {}) {
  const sent = Promise.withResolvers();
  const question = pingRequest("ship it?", { type: "NEEDS-RESPONSE", ...changes });
  const asked = askAndWait(inbox.folders, question, {
    timeoutMs: 60_000,
    onSent: sent.resolve,
    ...options,
  });
  return { asked, ping: await Promise.race([sent.promise, asked]) };
}

Deno.test("the asker gets the answer, and its reply wakes nobody", async () => {
  using inbox = new TestInbox();
  const { asked, ping } = await ask(inbox);
  await answerPing(inbox.mailbox, ping.id, { state: "acked" });
  await answerPing(inbox.mailbox, ping.id, { state: "responded", answer: "go", via: "cli" });
  const { state, answer, via } = await asked;
  assertEquals([state, answer, via], ["responded", "go", "cli"]);
  using own = new Mailbox(inbox.folders, "ann");
  assertEquals([own.count({ only: "all" }), own.count()], [1, 0]);
});

Deno.test("a reply with no receipt is an answer, but only from whoever was asked", async () => {
  using inbox = new TestInbox();
  const { asked, ping } = await ask(inbox);
  const reply = (from) => line(`from ${from}`, { from, to: "ann", source: `reply:${ping.id}` });
  inbox.append(reply("eve") + reply("bob"), "ann.inbox");
  assertEquals((await asked).answer, "from bob");
});

Deno.test("an unanswered question stays open, unless it is to be withdrawn", async () => {
  using inbox = new TestInbox();
  for (const withdraw of [true, false]) {
    const changes = { from: "collector", payload: `withdraw: ${withdraw}` };
    const { asked } = await ask(inbox, changes, { timeoutMs: 1, withdraw });
    assertEquals((await asked).state, "new");
  }
  assertEquals(inbox.payloads(), ["withdraw: false"]);
});

Deno.test("a ping's buttons are its choices, or what suits its type", async () => {
  using inbox = new TestInbox();
  const labels = (ping) => buttonsOf(ping).map(({ label }) => label);
  await (await ask(inbox, { choices: ["allow", "deny"] }, { timeoutMs: 1 })).asked;
  const [{ ping }] = inbox.mailbox.list();
  assertEquals(labels(ping), ["Allow", "Deny"]);
  for (const choices of [undefined, "allow", [], [1], ["a\nb"], ["a", "b", "c", "d"]]) {
    assertEquals(labels({ ...ping, choices }), ["Yes", "No"]);
  }
  assertEquals(labels({ ...ping, type: "ACK-REQUEST" }), ["Got it"]);
  assertEquals(labels({ ...ping, type: "INFO" }), []);
  await assertRejects(() => ask(inbox, { choices: [" "] }), Error, "a choice is one line");
});

Deno.test("send --wait prints the answer alone, and exits 1 if none came", async () => {
  await using home = new Home();
  home.configure();
  // Bob has read his inbox before, so sending to it draws no warning.
  home.write("pings/bob.receipts", "");
  const asking = home.start(["send", "bob", "ship it?", "--wait", "60"]);
  const ping = await waitFor("the question", () => home.pings("bob")[0]);
  assertEquals(Object.keys(ping), ["ts", "id", "from", "to", "type", "priority", "payload"]);
  using mailbox = new Mailbox(home, "bob");
  await answerPing(mailbox, ping.id, { state: "responded", answer: "go\nahead" });
  assertEquals([await asking.exited, asking.stdout, asking.stderr], [0, "go\nahead\n", ""]);

  const silent = await home.run(["send", "bob", "anyone?", "--wait", "1"]);
  assertEquals([silent.code, silent.stdout], [1, ""]);
  assertMatch(silent.stderr, /bob did not answer ping-\w+ within 1 s/);
});
