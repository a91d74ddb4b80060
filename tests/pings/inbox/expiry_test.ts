import { assertEquals, assertRejects } from "@std/assert";
import { answerPing } from "../../../src/pings/inbox/answer.ts";
import { sendPing } from "../../../src/pings/inbox/inbox_writer.ts";
import { expiresAt } from "../../../src/pings/inbox/ping.ts";
import { answerFromAfar } from "../../../src/pings/questions/answer_from_afar.ts";
import { askAndWait } from "../../../src/pings/questions/ask.ts";
import { line, pingRequest, TestInbox } from "../../support/inbox.ts";
import { waitFor } from "../../support/wait.ts";

const [PAST, FUTURE] = ["2020-01-01T01:00:00+01:00", "2999-01-01T00:00:00Z"];
const type = "NEEDS-RESPONSE";

Deno.test("a ping counts as handled once it has expired, and no file changes", async () => {
  using inbox = new TestInbox();
  const { mailbox } = inbox;
  const expires = new Date(Date.now() + 300).toISOString();
  inbox.append(line("soon", { type, expires }) + line("later", { type, expires: FUTURE }));
  await waitFor("the expiry", () => mailbox.count() === 1);
  assertEquals(mailbox.outlines({ only: "all" }).map(({ state }) => state), ["handled", "new"]);
  assertEquals([inbox.payloads(), mailbox.awaitingAnswer().length], [["later"], 1]);
  assertEquals(mailbox.nextExpiry(), Date.parse(FUTURE));

  const [{ key, state }] = mailbox.list({ only: "all" });
  assertEquals([state, mailbox.receiptsOf(key).map(({ via }) => via)], ["handled", ["expired"]]);
  const respond = () => answerPing(mailbox, key, { state: "responded", answer: "yes" });
  await assertRejects(respond, Error, "Too late");
  assertEquals((await answerPing(mailbox, key, { state: "handled" })).changed, false);
  assertEquals(mailbox.receiptsAmong([key]), []);
});

Deno.test("what was settled in time stays as it was", async () => {
  using inbox = new TestInbox();
  inbox.append(line("a", { type, expires: PAST }) + line("b", { expires: PAST }));
  const [asks, info] = inbox.mailbox.list({ only: "all" });
  await inbox.mailbox.record([asks], "responded", { answer: "yes", via: "cli" });
  await inbox.mailbox.record([info], "shown", { via: "Stop" });
  const ways = inbox.mailbox.list({ only: "all" })
    .map(({ key, state }) => [state, ...inbox.mailbox.receiptsOf(key).map(({ via }) => via)]);
  assertEquals(ways, [["responded", "cli"], ["shown", "Stop"]]);
});

Deno.test("an expiry that is no time is refused when sent, and ignored when read", async () => {
  using inbox = new TestInbox();
  const bad = ["2h", "1", "2020-01-01T00:00:00", "2020-13-45T00:00:00Z", 5, null, {}];
  for (const expires of bad) {
    inbox.append(line("x", { expires }));
    const send = () => sendPing(inbox.folders.inboxDir, pingRequest("x", { expires }));
    await assertRejects(send, Error, "expires must be a time");
  }
  assertEquals(inbox.mailbox.list().map(({ ping }) => "expires" in ping), bad.map(() => false));
});

Deno.test("a wait ends when its question expires", async () => {
  using inbox = new TestInbox();
  const question = pingRequest("go?", { type, expires: expiresAt(Date.now()) });
  const { state, via } = await askAndWait(inbox.folders, question, { timeoutMs: 600_000 });
  assertEquals([state, via], ["handled", "expired"]);
});

Deno.test("a late tap gets one notice, however often it is handed over", async () => {
  using inbox = new TestInbox();
  inbox.append(line("may I?", { type, source: "guard:claude:s1", expires: PAST }));
  const [entry] = inbox.mailbox.list({ only: "all" });
  for (const _ of [1, 2]) {
    await answerFromAfar(inbox.mailbox, entry, { state: "responded", answer: "allow" });
  }
  assertEquals(inbox.payloads(), [
    `Too late: it was denied. ${entry.ping.id} got no answer in time.\n\nmay I?`,
  ]);
  assertEquals(inbox.mailbox.find(entry.key).state, "handled");
});
