import { assert, assertEquals, assertRejects } from "@std/assert";
import { untilAborted } from "../../src/support/delay.ts";
import { UsageError, UserError } from "../../src/support/errors.ts";
import { HealthBoard, readHealth } from "../../src/support/health.ts";
import { configureLog } from "../../src/support/log.ts";
import { runOnOwnThread } from "../../src/support/part_thread.ts";
import { Part, RetryLater } from "../../src/support/supervise.ts";
import { startThread } from "../../src/support/thread.ts";
import { waitFor } from "./wait.ts";

const worker = (name) => new URL(`./workers/${name}.ts`, import.meta.url);

function started(report?) {
  const stop = new AbortController();
  const lines = [];
  configureLog({ sink: (line) => lines.push(line.slice(25)) });
  return { part: new Part("mailer", stop.signal, report), lines, stop: () => stop.abort() };
}

Deno.test("a lasting fault is retried, logged once, and its end is logged too", async () => {
  const { part, lines } = started();
  const seen = [];
  const result = await part.retry(() => {
    seen.push(part.health.state);
    if (seen.length < 5) throw new UserError(`no answer in ${seen.length * 7} ms`, "Start it.");
    return "sent";
  }, { longestPauseMs: 2 });
  assertEquals([result, seen], ["sent", ["ok", "failing", "failing", "failing", "failing"]]);
  assertEquals(lines, [
    'WARN  mailer failed, and will try again error="no answer in 7 ms" fix="Start it."',
    "INFO  mailer works again",
  ]);
  assertEquals(part.health.faults, []);
  assert(part.health.progress_at);
});

Deno.test("the pause doubles up to its limit, and a Retry-After outweighs it for an hour at most", () => {
  const { part } = started();
  for (const most of [250, 500, 1000, 1000]) {
    const pause = part.noteFault(new Error("down"), { longestPauseMs: 1000 });
    assert(pause <= most && pause >= most * 0.75, `${pause} of ${most}`);
  }
  assertEquals(part.noteFault(new RetryLater("busy", 90_000)), 90_000);
  assertEquals(part.noteFault(new RetryLater("busy", 1e12)), 3600_000);
});

Deno.test("an item that fails holds up no other, and is left out until its pause is over", async () => {
  const { part } = started();
  const visited = [];
  const visit = (it) => {
    visited.push(it);
    if (it === "b") throw new RetryLater("unreadable", 60_000);
  };
  for (const _ of [1, 2]) await part.each(["a", "b", "c"], (it) => `inbox ${it}`, visit);
  assertEquals(visited, ["a", "b", "c", "a", "c"]);
  assertEquals(part.health.faults.map(({ item }) => item), ["inbox b"]);
  part.forgetFaults((item) => item === "inbox b");
  assertEquals(part.health.state, "ok");
});

Deno.test("work that hangs is not ok, and is again once it ends", async () => {
  const { part } = started();
  const hang = Promise.withResolvers();
  const attempt = part.attempt(() => hang.promise, { stalledAfterMs: 10 });
  await waitFor("the stall", () => part.health.faults[0]?.error.includes("no progress"));
  hang.resolve("done");
  assertEquals([await attempt, part.health.state], ["done", "ok"]);
});

Deno.test("the first task to fail ends the others, and the part starts again", async () => {
  const { part, stop } = started();
  let [starts, ends] = [0, 0];
  const running = part.keepRunning(() =>
    part.together(
      ({ signal }) => untilAborted(signal).then(() => ends++),
      ({ signal }) => ++starts < 3 ? Promise.reject(new Error("lost")) : untilAborted(signal),
    ), { longestPauseMs: 2, provenAfterMs: 10 });
  await waitFor("the third start", () => starts === 3 && part.health.state === "ok");
  stop();
  await running;
  assertEquals([starts, ends], [3, 3]);
});

Deno.test("a part on its own thread reports to the board, which other processes read", async () => {
  const stateDir = Deno.makeTempDirSync();
  const board = new HealthBoard(stateDir);
  const { part, stop } = started((health) => board.report(health));
  let isBroken = true;
  const running = runOnOwnThread(part, worker("part"), ["a", "b"], (it) => {
    if (it === "a" && isBroken) throw new UserError("it is locked", "Unlock it.");
  });
  await waitFor("the fault", () => readHealth(stateDir)[0]?.state === "failing");
  const [{ part: name, faults: [{ item, error, fix }] }] = readHealth(stateDir);
  assertEquals([name, item, error, fix], ["mailer", "a", "it is locked", "Unlock it."]);
  isBroken = false;
  await waitFor("its end", () => readHealth(stateDir)[0].state === "ok");
  stop();
  await running;
  board[Symbol.dispose]();
  assertEquals(readHealth(stateDir), []);
  Deno.removeSync(stateDir, { recursive: true });
});

Deno.test("a call to a worker carries results, callbacks, errors and an abort", async () => {
  using thread = startThread(worker("calls"), { graceMs: 60_000 });
  assertEquals(await thread.call("add", 1, 2, (sum) => sum * 2), 6);
  const refusal = await assertRejects(() => thread.call("refuse"), UsageError, "no such table");
  assertEquals(refusal.hint, "List them.");
  const stop = new AbortController();
  assertEquals(await thread.call("wait", stop.signal, () => stop.abort()), "tidied up");
  await assertRejects(() => thread.call("crash"), Error, "a stray error");
  assert(thread.hasEnded);
});

Deno.test("a worker that ignores an abort is ended", async () => {
  using thread = startThread(worker("calls"), { graceMs: 10 });
  const stop = new AbortController();
  const spin = () => thread.call("spin", stop.signal, () => stop.abort(new Error("reloaded")));
  await assertRejects(spin, Error, "reloaded");
  assert(thread.hasEnded);
});
