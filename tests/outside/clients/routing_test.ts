import { assertEquals } from "@std/assert";
import { Stage } from "./stage.ts";
import { openCiStage, openSession } from "./three_sessions.ts";

Deno.test("Routing: a signed failure wakes only the session that made the commit", async () => {
  await using stage = await openCiStage();
  const api = await openSession(stage, "api", "api", true);
  // On the same branch of the same repository, and used later: only the commit tells them apart.
  const others = [await openSession(stage, "clone", "api"), await openSession(stage, "web")];
  const commit = await api.seat.git("rev-parse", "HEAD");
  for (const name of ["first-check", "second-check"]) {
    assertEquals((await stage.failRun(name, "api", commit)).status, 202);
    await api.seat.until("a wake-up", () => api.turns().at(-1).body.includes(name));
    await api.seat.isListedAs("idle");
  }
  const pings = await stage.home.json(["inbox"]);
  assertEquals(pings.map(({ delivery }) => [delivery.session, delivery.rung]), [
    [api.id, "commit"],
    [api.id, "commit"],
  ]);
  assertEquals([api, ...others].map(({ turns }) => turns().length), [4, 1, 1]);
  assertEquals(stage.hookFaults(), "");
});

Deno.test("Routing: with no collector, the ping of a killed session wakes the next that fits", async () => {
  await using stage = await Stage.open("claude");
  const next = await openSession(stage, "clone", "api");
  const busy = await openSession(stage, "api");
  await busy.seat.git("switch", "-c", "fix-login");
  const never = Promise.withResolvers();
  stage.model.on("think hard", () => never.promise);
  await busy.seat.submit("think hard");
  await busy.seat.isListedAs("working");
  const id = await stage.ping("main is red", "--repo", "acme/api", "--branch", "fix-login");
  assertEquals((await stage.home.json(["show", id]))[0].delivery.session, busy.id);

  const [{ pid }] = await stage.home.json([
    "query",
    `SELECT pid FROM sessions WHERE id = '${busy.id}'`,
  ]);
  // The change of the inbox has come and gone by the time that a later ping arrives.
  await stage.ping("a later one", "--session", next.id);
  await next.seat.until("the later ping", () => next.turns().length === 2);
  await next.seat.isListedAs("idle");
  assertEquals(stage.model.turnsWith("main is red"), []);
  Deno.kill(pid, "SIGKILL");
  never.resolve({ text: "Too late." });
  await next.seat.until("a wake-up", () => next.turns().at(-1).body.includes("main is red"));
});

Deno.test("Routing: Claude Code wakes during a steady stream, and after an interrupted turn", async () => {
  await using stage = await Stage.open("claude");
  const { seat, turns } = await openSession(stage, "api");
  const never = Promise.withResolvers();
  stage.model.on("think hard", () => never.promise);
  await seat.submit("think hard");
  await seat.until("the request", () => turns().length === 2);
  await stage.ping("came meanwhile");
  await seat.shows("esc to interrupt");
  await seat.press("Escape");
  await seat.until("a wake-up", () => stage.model.turnsWith("came meanwhile").length > 0);
  never.resolve({ text: "Too late." });
  await seat.isListedAs("idle");

  let count = 0;
  const append = () => {
    const line = JSON.stringify({ id: `ping-${++count}`, payload: "streamed" }) + "\n";
    Deno.writeTextFileSync(`${stage.home.inboxDir}/foreman.inbox`, line, { append: true });
  };
  const stream = setInterval(append, 50);
  await seat.until("a wake-up", () => stage.model.turnsWith("streamed").length > 0)
    .finally(() => clearInterval(stream));
});

Deno.test("Routing: when one of two Codex terminals quits, the open one gets the ping", async () => {
  await using stage = await Stage.open("codex");
  const [open, quit] = [stage.seat(), stage.seat()];
  await open.openTerminal();
  await open.shows("2. Trust all and continue");
  await open.press("2", "Enter");
  const idleCount = async () =>
    (await stage.home.json(["status"])).filter((it) => it.status === "idle").length;
  for (const [at, seat] of [open, quit].entries()) {
    if (seat === quit) await seat.openTerminal();
    await seat.shows("for shortcuts");
    await seat.submit(`terminal number ${at}`);
    await seat.until("its turn", async () => await idleCount() === at + 1);
  }
  await quit.submit("/quit");
  await quit.closed();
  await stage.home.collector();
  await stage.ping("anyone home?");
  const [turn] = await open.until("a wake-up", () => {
    const turns = stage.model.turnsWith("anyone home?");
    return turns.length > 0 && turns;
  });
  assertEquals([0, 1].map((at) => turn.body.includes(`terminal number ${at}`)), [true, false]);
});

Deno.test("Routing: OpenCode is woken for its own repository's ping, and not for another's", async () => {
  await using stage = await Stage.open("opencode");
  const seats = {};
  for (const name of ["api", "web"]) {
    const seat = seats[name] = stage.seat(
      "opencode",
      await stage.repository(name, `https://github.com/acme/${name}`),
    );
    await seat.openTerminal();
    await seat.shows("Ask anything");
    await seat.submit(`work in ${name} please`);
    await seat.isListedAs("idle");
  }
  await stage.ping("main is red", "--repo", "acme/api");
  await seats.api.until("a wake-up", () => stage.model.turnsWith("main is red").length > 0);
  await seats.api.isListedAs("idle");
  assertEquals(["api", "web"].map((name) => stage.model.turnsWith(`work in ${name}`).length), [
    2,
    1,
  ]);
});
