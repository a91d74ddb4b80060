import { assertEquals, assertRejects } from "@std/assert";
import { answerPing } from "../../../src/pings/inbox/answer.ts";
import { PingWriter } from "../../../src/pings/sources/source.ts";
import { line, pingRequest, TestInbox } from "../../support/inbox.ts";

const type = "NEEDS-RESPONSE";
const subject = "disk";
const at = (second: number) => `2020-01-01T00:00:0${second}Z`;

function fates({ mailbox }: TestInbox) {
  return mailbox.list({ only: "all", order: "arrival" })
    .map(({ ping, state, key }) => `${ping.payload} ${mailbox.closingOf(key) ?? state}`);
}

Deno.test("the ping with the latest time replaces the others of its subject", async () => {
  using inbox = new TestInbox();
  inbox.append(line("a", { subject, type, ts: at(1) }) + line("other", { subject: "cpu" }));
  assertEquals(inbox.payloads(), ["a", "other"]);
  inbox.append(line("b", { subject, ts: at(3) }) + line("c", { subject, ts: at(3) }));
  assertEquals(inbox.payloads(), ["other", "c"]);
  inbox.append(line("slow", { subject, ts: at(2) }));
  assertEquals(fates(inbox), ["a replaced", "other new", "b replaced", "c new", "slow replaced"]);
  const [{ key }] = inbox.mailbox.list({ only: "all" });
  const respond = () => answerPing(inbox.mailbox, key, { state: "responded", answer: "yes" });
  await assertRejects(respond, Error, "was replaced");
});

Deno.test("a withdrawal closes what came before it, wherever that still is", async () => {
  using inbox = new TestInbox();
  inbox.append(line("a", { subject }));
  assertEquals(await inbox.mailbox.withdraw(subject), 1);
  inbox.append(line("slow", { subject, ts: at(1) }) + line("b", { subject }));
  assertEquals(inbox.payloads(), ["b"]);
  assertEquals(fates(inbox)[0], "a withdrawn");
  assertEquals(inbox.mailbox.brokenLines(), []);
});

Deno.test("a session can list what it was shown that was then taken back", async () => {
  using inbox = new TestInbox();
  const { mailbox } = inbox;
  inbox.append(line("info", { subject }) + line("asks", { subject: "q", type }));
  await mailbox.record(mailbox.list(), "shown", { session: "s1" });
  inbox.append(line("info 2", { subject }) + line("asks 2", { subject: "q", type }));
  const takenBack = (session: string) =>
    mailbox.list({ only: "takenBack", session }).map(({ ping }) => ping.payload);
  assertEquals(takenBack("s1"), ["asks"]);
  await mailbox.withdraw(subject);
  assertEquals([takenBack("s1"), takenBack("s2")], [["info", "asks"], []]);
  assertEquals(fates(inbox), ["info withdrawn", "asks replaced", "info 2 withdrawn", "asks 2 new"]);
});

Deno.test("a late event neither revives nor replaces, also after a restart", async () => {
  using inbox = new TestInbox();
  const run = async (...events: [string, number][]) => {
    await using writer = new PingWriter(inbox.folders);
    const [emit, withdraw] = [writer.emitter("drops", () => {}), writer.withdrawer("drops")];
    await Promise.all(
      events.map(([what, time]) =>
        what === "ok"
          ? withdraw({ recipients: ["bob"], subject }, undefined, time)
          : emit([pingRequest(what, { subject })], undefined, time)
      ),
    );
  };
  await run(["ok", 20]);
  await run(["a", 10], ["b", 20], ["c", 30], ["d", 25], ["ok", 29]);
  assertEquals(fates(inbox), ["a withdrawn", "b withdrawn", "c new", "d replaced"]);
  await run(["e", 40], ["ok", 41], ["f", 42]);
  assertEquals(fates(inbox).slice(2), ["c replaced", "d replaced", "e withdrawn", "f new"]);
});
