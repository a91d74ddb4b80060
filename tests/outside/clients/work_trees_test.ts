import { assertEquals } from "@std/assert";
import { proofHeaders } from "../../support/signing.ts";
import { Stage } from "./stage.ts";
import { openCiStage, openSession } from "./three_sessions.ts";

Deno.test("Work trees: after a flapping monitor, a mended build and a colleague's failure, one session reads one ping", async () => {
  await using stage = await openCiStage();
  const main = stage.seat(
    "claude",
    await stage.repository("src/api", "git@github.com:acme/api.git"),
  );
  await main.git("commit", "--allow-empty", "-m", "First");
  stage.trust(main.project);
  const done = Promise.withResolvers();
  const seats = [];
  for (const branch of ["login", "search", "export"]) {
    const seat = stage.seat("claude", stage.home.path(`src/${branch}`));
    await main.git("worktree", "add", "-b", branch, seat.project);
    stage.trust(seat.project);
    const prompt = `build the ${branch} feature`;
    const commit = seat.client.shell(`git commit -q --allow-empty -m ${branch}`);
    stage.model.on(prompt, commit, () => done.promise);
    await seat.openTerminal("--allowedTools", "Bash");
    await seat.shows("shortcuts");
    await seat.submit(prompt);
    await seat.until("its commit", () => stage.model.turnsWith(prompt).length === 2);
    seats.push(seat);
  }

  const own = { head_branch: "login", workflow_id: 1 };
  const commit = await seats[0].git("rev-parse", "HEAD");
  await stage.failRun("unit-tests", "api", commit, own);
  await stage.failRun("unit-tests", "api", "c".repeat(40), { ...own, head_branch: "colleague" });
  for (let flap = 1; flap <= 300; flap++) {
    const body = JSON.stringify({
      monitor: { id: 1, name: "shop" },
      heartbeat: { status: flap % 2, msg: `flap-${flap}.`, time: new Date().toISOString() },
    });
    const { status } = await stage.collector.post(
      "/monitor",
      body,
      proofHeaders("uptime-kuma", body),
    );
    assertEquals(status, 202);
  }
  await stage.failRun("unit-tests", "api", commit, { ...own, conclusion: "success" });
  assertEquals(stage.model.turns.length, 6);

  // One more tool call each, where an urgent ping would come, and then the turns end.
  done.resolve(main.client.shell("true"));
  await main.until("the last flap", () => stage.model.turnsWith("flap-300.").length > 0);
  for (const seat of seats) await seat.isListedAs("idle");
  const read = stage.model.turns.flatMap(({ body }) => body.match(/flap-\d+|unit-tests/g) ?? []);
  assertEquals([read, stage.model.turns.length], [["flap-300"], 10]);
  const open = await stage.home.json(["inbox"]);
  assertEquals(open.map(({ about, delivery }) => [about.branch, delivery.status]), [
    ["colleague", "waiting"],
  ]);
  assertEquals(stage.hookFaults(), "");
});

Deno.test("Limits: Claude Code is not woken at a rate limit, and at the reset its terminal says what woke it", async () => {
  await using stage = await Stage.open("claude");
  const { seat, turns } = await openSession(stage, "api");
  let [refused, resetsAt] = [0, Infinity];
  stage.model.service = (url) => {
    if (!url.pathname.endsWith("/messages") || Date.now() >= resetsAt) return undefined;
    refused++;
    const error = { type: "rate_limit_error", message: "Rate limit. Try again in 12 seconds." };
    const headers = { "x-should-retry": "false" };
    return Response.json({ type: "error", error }, { status: 429, headers });
  };
  await seat.submit("go on");
  const { error_cause, resets_at } = await seat.isListedAs("error");
  assertEquals([error_cause, typeof resets_at], ["rate_limit", "string"]);
  resetsAt = Date.parse(resets_at) - 1000;
  const before = refused;
  await stage.ping("came at the limit");
  await seat.until("a wake-up", () => turns().at(-1).body.includes("came at the limit"));
  assertEquals(refused, before);
  await seat.shows("agent-watcher: woken by a ping");
  await seat.isListedAs("idle");
});
