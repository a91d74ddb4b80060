// What becomes of a notification, or of a ping that still waits, once the ping has closed.
import { assert, assertEquals } from "@std/assert";
import { DatabaseSync } from "node:sqlite";
import { expiresAt } from "../../../src/pings/inbox/ping.ts";
import { cursorPath } from "../../../src/pings/sinks/cursor.ts";
import { waitFor } from "../../support/wait.ts";
import { SinkFixture } from "./fixture.ts";

/** Answers as ntfy does, and gives the notifications that a phone would now show. */
function phone(it: SinkFixture, { isOld = false, clearing = () => 200 } = {}) {
  const shown = new Map();
  it.receiver.answer = ({ url, text }) => {
    const [, cleared] = /^\/topic\/(.+)\/clear$/.exec(url.pathname) ?? [];
    if (cleared) {
      const status = clearing();
      if (status === 200) shown.delete(cleared);
      return Response.json({}, { status });
    }
    if (url.pathname !== "/") return Response.json({});
    const { sequence_id, title, message } = JSON.parse(text);
    shown.set(
      isOld ? shown.size : sequence_id,
      /^\d+ pings/.test(title) ? title : message.split("\n")[0],
    );
    return Response.json({ ...!isOld && { sequence_id }, event: "message" });
  };
  it.configure({ ntfy: `${it.receiver.url}/topic` });
  const shows = (...wanted) =>
    waitFor(
      () => Deno.inspect({ wanted, shown }),
      () => [...shown.values()].join() === wanted.join(),
    );
  const count = (path) => it.receiver.requests.filter(({ url }) => path.test(url.pathname)).length;
  return { shows, published: () => count(/^\/$/), clears: () => count(/clear$/) };
}

function answer({ inbox: { mailbox } }: SinkFixture, id: string, via: string) {
  return mailbox.record([mailbox.find(id)], "responded", { via, answer: "yes" });
}

Deno.test("a notification is replaced or cleared with its ping, also after a restart", async () => {
  await using it = new SinkFixture();
  const { shows, clears } = phone(it);
  {
    // As the last release left it.
    using db = new DatabaseSync(cursorPath(it.inbox.folders, it.sink));
    db.exec("DROP TABLE notified");
  }
  it.start();
  it.send("disk 90", { subject: "disk" });
  it.send("cpu", { subject: "cpu" });
  const [asked, tapped] = ["ask", "tap"].map((text) => it.send(text, { type: "NEEDS-RESPONSE" }));
  it.send("plain");
  await shows("disk 90", "cpu", "ask", "tap", "plain");
  await it.stop();

  it.send("disk 95", { subject: "disk" });
  await it.inbox.mailbox.withdraw("cpu");
  await answer(it, tapped, "sink:out");
  await answer(it, asked, "dashboard");
  it.start();
  await shows("disk 95", "tap", "plain");
  it.send("brief", { expires: expiresAt(Date.now() + 3000) });
  await waitFor("the expiry to clear it", () => clears() === 3);
  await shows("disk 95", "tap", "plain");
});

Deno.test("a digest is cleared once all of its pings have closed", async () => {
  await using it = new SinkFixture();
  const { shows, clears } = phone(it);
  for (let n = 0; n < 12; n++) it.send("down", { subject: `host ${n}` });
  it.start();
  await shows("12 pings");
  for (let n = 1; n < 12; n++) await it.inbox.mailbox.withdraw(`host ${n}`);
  it.send("still", { type: "NEEDS-RESPONSE", choices: ["a"] });
  await shows("12 pings", "still");
  await it.inbox.mailbox.withdraw("host 0");
  await shows("still");
  assertEquals(clears(), 1);
});

Deno.test("an older ntfy is not asked to clear, and a clear that fails holds up no ping", async () => {
  for (const [isOld, status, wantedClears] of [[true, 404, 0], [false, 404, 1], [false, 500]]) {
    await using it = new SinkFixture();
    let answer = status;
    const { shows, clears } = phone(it, { isOld, clearing: () => answer });
    it.start();
    it.send("down", { subject: "api" });
    await shows("down");
    await it.inbox.mailbox.withdraw("api");
    await waitFor("a clear", () => isOld || clears() > 0);
    it.send("next");
    await shows("down", "next");
    answer = 200;
    if (status === 500) await shows("next");
    else assertEquals(clears(), wantedClears);
    await it.drained();
  }
});

for (const kind of ["ntfy", "slack", "discord", "webhook"]) {
  const isForPeople = kind !== "webhook";
  Deno.test(`after an outage, ${kind} gets ${isForPeople ? "only what is open" : "every ping"}`, async () => {
    await using it = new SinkFixture();
    it.configure({ [kind]: { env: "URL" } }, { URL: `${it.receiver.url}/topic` });
    it.receiver.answer = () => new Response("", { status: 503 });
    it.start();
    it.send("replaced", { subject: "a" });
    await it.reaches({ state: "failing" });
    it.send("withdrawn", { subject: "b" });
    it.send("expired", { expires: expiresAt(Date.now() - 5000) });
    await answer(it, it.send("answered", { type: "NEEDS-RESPONSE" }), "cli");
    await it.inbox.mailbox.withdraw("b");
    it.send("newest", { subject: "a" });
    const read = it.inbox.mailbox.find(it.send("read"));
    await it.inbox.mailbox.record([read], "shown");
    // No try that began before this may be taken.
    await it.stop();
    it.receiver.answer = () => new Response("ok");
    it.start();
    await it.drained();
    const texts = it.receiver.taken().map((body) =>
      (body.payload ?? body.message ?? body.text ?? body.content).split("\n").at(-1)
    );
    const closed = isForPeople ? [] : ["replaced", "withdrawn", "expired", "answered"];
    assertEquals(texts, [...closed, "newest", "read"]);
  });
}

Deno.test("a subject that flaps is held back, holds up no other, and ends on its last ping", async () => {
  await using it = new SinkFixture();
  const { shows, published } = phone(it);
  it.start();
  for (let n = 0; n < 4; n++) {
    it.send(`flap ${n}`, { subject: "api" });
    await shows(`flap ${n}`);
  }
  await it.stop();
  for (let n = 4; n < 300; n++) it.send(`flap ${n}`, { subject: "api" });
  it.send("other");
  it.start();
  await shows("flap 299", "other");
  assertEquals(published(), 6);
  const sent = it.receiver.requests.filter(({ text }) => text.includes("flap"));
  assert(sent[4].at - sent[3].at >= 2000);
});
