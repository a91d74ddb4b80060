// A sink that gets nothing done says so, loses no ping, and does no harm to its receiver.
import { assert, assertEquals, assertMatch, assertStringIncludes } from "@std/assert";
import { cursorPath } from "../../../src/pings/sinks/cursor.ts";
import { mendSink, sinkStatus } from "../../../src/pings/sinks/status.ts";
import { collectGarbage } from "../../support/garbage.ts";
import { waitFor } from "../../support/wait.ts";
import { SinkFixture } from "./fixture.ts";

function configured(kind: string) {
  const it = new SinkFixture();
  return it.configure({ [kind]: { env: "URL" } }, { URL: `${it.receiver.url}/hook` });
}

/** An ntfy sink whose receiver also serves the replies topic. `tap` publishes there. */
function withReplies() {
  const it = new SinkFixture();
  const subscribers = new Set();
  const event = (out, event) => out.enqueue(new TextEncoder().encode(`${JSON.stringify(event)}\n`));
  it.receiver.answer = ({ url }) => {
    if (url.pathname === "/") return new Response();
    let own;
    return new Response(
      new ReadableStream({
        start: (out) => void (subscribers.add(own = out), event(out, { event: "open" })),
        cancel: () => void subscribers.delete(own),
      }),
    );
  };
  it.configure({ ntfy: `${it.receiver.url}/alerts`, replies: `${it.receiver.url}/answers` });
  const tap = (message) => subscribers.forEach((out) => event(out, { event: "message", message }));
  return Object.assign(it, { subscribers, tap });
}

Deno.test("a stop ends the replies subscription and frees the lock, also after a garbage collection", async () => {
  await using it = withReplies();
  it.start();
  await waitFor("the subscription", () => it.subscribers.size === 1);
  it.send("one");
  await it.reaches({ sent: 1 });
  await collectGarbage();
  await it.stop();
  assertEquals(it.status().state, "stopped");
  await waitFor("the subscription to end", () => it.subscribers.size === 0);
});

Deno.test("an answer that cannot be written waits, and holds up no other", async () => {
  await using it = withReplies();
  const inboxOf = (name) => `${it.inbox.folders.inboxDir}/${name}.inbox`;
  Deno.mkdirSync(inboxOf("ann"));
  it.start();
  const [stuck] = ["ann", "cy"].map((from) => it.send("may I?", { from, type: "NEEDS-RESPONSE" }));
  await it.reaches({ sent: 2 });
  await waitFor("the subscription", () => it.subscribers.size === 1);
  for (const { text } of it.receiver.requests.filter(({ text }) => text)) {
    it.tap(JSON.parse(text).actions[0].body);
  }
  const isAnswered = (name) => Deno.readTextFileSync(inboxOf(name)).includes('"yes"');
  await waitFor("the second answer", () => isAnswered("cy"));
  assertEquals([it.status().state, it.health.faults[0].item], [
    "failing",
    `the answer to ${stuck}`,
  ]);
  Deno.removeSync(inboxOf("ann"));
  await waitFor("the first answer", () => isAnswered("ann"));
  await it.drained();
});

const NOT_THE_PING = [
  ["slack", 410, "channel_is_archived"],
  ["slack", 400, "user_not_found"],
  ["slack", 400, "no_active_hooks"],
  ["slack", 200, "<!doctype html><title>Log in to the guest network</title>"],
  ["discord", 400, '{"message": "Thread is archived", "code": 50083}'],
  ["ntfy", 400, '{"code":40010,"http":400,"error":"topic name is not allowed"}'],
  ["ntfy", 200, "<html>"],
  ["webhook", 410, "gone"],
  ["webhook", 400, "Client sent an HTTP request to an HTTPS server."],
];

Deno.test("an answer that is not about the ping fails the sink, and the pings wait", async () => {
  for (const [kind, status, text] of NOT_THE_PING) {
    await using it = configured(kind);
    const headers = { "content-type": "text/html" };
    it.receiver.answer = () => new Response(text, { status, headers });
    it.send("one");
    it.send("two");
    it.start();
    await it.reaches({ state: "failing", backlog: 2, set_aside: 0, sent: 0 });
    it.receiver.answer = () => new Response("ok", { headers });
    await it.reaches({ state: "ok", backlog: 0, sent: 2 });
  }
});

Deno.test("a sink that sets every ping aside is failing, until one is taken", async () => {
  await using it = configured("webhook");
  it.receiver.answer = ({ text }) =>
    new Response("no", { status: text.includes("bad") ? 422 : 200 });
  for (let n = 0; n < 5; n++) it.send("bad");
  it.start();
  assertMatch((await it.reaches({ state: "failing", set_aside: 5 })).fix, /sinks out --retry/);
  it.send("good");
  await it.reaches({ state: "ok", sent: 1 });
  assertEquals(mendSink(it.inbox.folders, it.sink, "discard"), "out has given up 5 pings");
});

Deno.test("Discord's 404 is not tried again until the sink is started again", async () => {
  await using it = configured("discord");
  it.receiver.answer = () =>
    Response.json({ message: "Unknown Webhook", code: 10015 }, { status: 404 });
  it.send("one");
  it.start();
  const { retry_at } = await waitFor("the fault", () => it.health.faults[0]);
  await waitFor("the next try", () => it.health.faults[0].retry_at !== retry_at);
  assertMatch((await it.reaches({ state: "failing", backlog: 1 })).fix, /new webhook/);
  assertEquals([it.receiver.requests.length, it.logged.length], [1, 1]);
  it.receiver.answer = () => new Response();
  await it.stop();
  it.start();
  await it.reaches({ state: "ok", sent: 1 });
});

Deno.test("a refused ntfy login is not repeated by a reload, and a new one is tried at once", async () => {
  await using it = new SinkFixture();
  it.receiver.answer = ({ headers }) =>
    new Response("", { status: headers.get("authorization") === "Bearer good" ? 200 : 401 });
  const keys = { ntfy: `${it.receiver.url}/alerts`, secret: { env: "TOKEN" } };
  it.configure(keys, { TOKEN: "expired" }).send("one");
  for (let reloads = 0; reloads < 30; reloads++) {
    it.start();
    assertMatch((await waitFor("the fault", () => it.health.faults[0])).fix, /secret/);
    await it.stop();
  }
  // The pauses double from 2 s, so even two minutes of reloads would make no more.
  assert(it.receiver.requests.length <= 6);
  it.configure(keys, { TOKEN: "good" }).start();
  await it.reaches({ state: "ok", sent: 1 });
});

Deno.test("an answer with no end holds up no ping", async () => {
  await using it = configured("webhook");
  const endless = () => new ReadableStream({ pull: (out) => out.enqueue(new Uint8Array(4096)) });
  it.receiver.answer = ({ text }) =>
    new Response(endless(), { status: text.includes("bad") ? 400 : 200 });
  for (const payload of ["one", "bad", "two"]) it.send(payload);
  it.start();
  await it.reaches({ state: "ok", sent: 2, set_aside: 1 });
});

Deno.test("a backlog that has not moved for minutes is not ok, though no fault was reported", async () => {
  await using it = new SinkFixture();
  const hung = Promise.withResolvers();
  it.configure({ run: () => hung.promise }).start();
  await it.drained();
  const stateWith = (progress_at) =>
    sinkStatus(it.inbox.folders, it.sink, { health: { ...it.health, progress_at } }).state;
  const [now, longAgo] = [0, 180_000].map((ms) => new Date(Date.now() - ms).toISOString());
  const idle = stateWith(longAgo);
  it.send("one");
  const states = [idle, stateWith(now), stateWith(longAgo)];
  hung.resolve();
  assertEquals(states, ["ok", "ok", "failing"]);
});

Deno.test("a damaged cursor is named, is left as it is, and can be deleted", async () => {
  const damages = [
    (path) => Deno.truncateSync(path, 0),
    (path) => Deno.truncateSync(path, 50),
    (path) => Deno.truncateSync(path, 6000),
    (path) => Deno.writeFileSync(path, Deno.readFileSync(path).fill(7, 4096)),
  ];
  for (const damage of damages) {
    await using it = configured("webhook");
    it.start();
    await it.drained();
    await it.stop();
    const path = cursorPath(it.inbox.folders, it.sink);
    damage(path);
    it.start();
    assertStringIncludes((await waitFor("the fault", () => it.health.faults[0])).error, path);
    const { error, fix } = await it.reaches({ state: "failing" });
    assertStringIncludes(error, path);
    assertMatch(fix, /delete it/);
    Deno.removeSync(path);
    await waitFor("a new cursor", () => Deno.statSync(path));
    it.send("one");
    await it.reaches({ sent: 1 });
  }
});
