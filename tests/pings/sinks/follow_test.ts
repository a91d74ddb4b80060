import { assert, assertEquals, assertMatch, assertThrows } from "@std/assert";
import { DatabaseSync } from "node:sqlite";
import { cursorPath } from "../../../src/pings/sinks/cursor.ts";
import { mendSink } from "../../../src/pings/sinks/status.ts";
import { runSink } from "../../../src/pings/sinks/run_sink.ts";
import { delay } from "../../../src/support/delay.ts";
import { Part } from "../../../src/support/supervise.ts";
import { line } from "../../support/inbox.ts";
import { waitFor } from "../../support/wait.ts";
import { SinkFixture } from "./fixture.ts";

const payloads = (it) => it.receiver.taken().map(({ payload }) => payload);

Deno.test("when is a template or a function, and one that throws sets its ping aside", async () => {
  const whens = [
    "{{ if .payload }}{{ eq (slice .payload 0 1) `y` }}{{ else }}{{ lt 1 `a` }}{{ end }}",
    ({ body }) => Promise.resolve(body.payload[0].startsWith("y")),
    (ping) => ping.payload[0].startsWith("y"),
  ];
  for (const when of whens) {
    await using it = new SinkFixture();
    it.configure({ webhook: it.receiver.url, when }).start();
    for (const payload of ["no", "yes", "", "no", "yes too"]) it.send(payload);
    await it.reaches({ backlog: 0, sent: 2, set_aside: 1 });
    assertEquals(payloads(it), ["yes", "yes too"]);
    assertMatch(it.logged.join(), /set a ping aside.*when failed/);
  }
});

Deno.test("Retry-After holds, also across a restart", async () => {
  await using it = new SinkFixture();
  const { receiver } = it;
  receiver.answer = () =>
    new Response(
      "",
      receiver.requests.length > 1 ? {} : { status: 429, headers: { "retry-after": "1" } },
    );
  it.configure().start();
  it.send("hello");
  await waitFor("the first try", () => receiver.requests.length > 0);
  await it.stop();
  it.start();
  await it.reaches({ sent: 1 });
  const [first, second] = receiver.requests;
  assert(second.at - first.at >= 990);
});

Deno.test("a reload lets the send under way finish, so the next run repeats nothing", async () => {
  await using it = new SinkFixture();
  const slow = Promise.withResolvers();
  it.receiver.answer = () => slow.promise.then(() => new Response());
  const old = new AbortController();
  const retiring = runSink(it.inbox.folders, it.configure().sink, new Part("old", old.signal));
  it.send("one");
  it.send("two");
  await waitFor("the first send", () => it.receiver.requests.length > 0);
  old.abort();
  it.start();
  slow.resolve();
  await retiring;
  await it.drained();
  assertEquals(payloads(it), ["one", "two"]);
});

Deno.test("a ping that a receiver always fails on can be skipped", async () => {
  await using it = new SinkFixture();
  it.receiver.answer = ({ text }) =>
    new Response("", { status: text.includes("poison") ? 500 : 200 });
  it.configure().start();
  const mend = (mending) => mendSink(it.inbox.folders, it.sink, mending);
  assertThrows(() => mend("skip"), Error, "is not stuck");
  for (const payload of ["before", "poison", "after"]) it.send(payload);
  await it.reaches({ state: "failing", backlog: 2 });
  mend("skip");
  await it.reaches({ state: "ok", backlog: 0, set_aside: 1 });
  assertEquals(mend("discard"), "out has given up 1 ping");
  assertEquals([payloads(it), it.status().set_aside], [["before", "after"], 0]);
});

Deno.test("a running sink outlasts the loss of its state folder, and skips nothing", async () => {
  await using it = new SinkFixture();
  it.inbox.append(line("history"));
  it.configure().start();
  it.send("one");
  await it.reaches({ sent: 1, backlog: 0 });
  Deno.removeSync(it.inbox.folders.stateDir, { recursive: true });
  it.send("two");
  await it.reaches({ state: "ok", sent: 2 });
  await it.stop();
  it.send("three");
  it.start();
  await it.reaches({ state: "ok", sent: 3 });
  assertEquals(payloads(it), ["one", "two", "three"]);
});

Deno.test("while another process holds its cursor, a sink waits without holding up its thread", async () => {
  await using it = new SinkFixture();
  it.configure({ webhook: it.receiver.url, when: ({ payload }) => payload !== "unwanted" }).start();
  await it.drained();
  using other = new DatabaseSync(cursorPath(it.inbox.folders, it.sink));
  for (const [count, pings] of [[1, ["one"]], [2, ["unwanted", "two"]]]) {
    other.exec("BEGIN IMMEDIATE");
    for (const payload of pings) it.send(payload);
    for (let ticks = 0; ticks < 30; ticks++) {
      const before = performance.now();
      await delay(10);
      // SQLite's own wait is 2 s, in which no timer runs.
      assert(performance.now() - before < 2000);
    }
    other.exec("ROLLBACK");
    await it.reaches({ sent: count, backlog: 0 });
  }
  assertEquals([payloads(it), it.logged], [["one", "two"], []]);
});
