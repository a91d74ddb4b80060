// What keeps a ping from waking a session: a rate limit, the wake cap, and what became of its subject.
import { assert, assertEquals, assertMatch, assertStringIncludes } from "@std/assert";
import { isDue } from "../../../src/control/delivery/due_cache.ts";
import { Channel } from "../../../src/control/delivery/mcp_session.ts";
import { sessionsToWake } from "../../../src/control/delivery/show_pings.ts";
import { holdFor } from "../../../src/control/sessions/limit_hold.ts";
import { Sessions } from "../../../src/control/sessions/sessions.ts";
import { lineFigures } from "../../../src/control/status_line.ts";
import { Mailbox } from "../../../src/pings/inbox/mailbox.ts";
import { startDashboard } from "../../support/dashboard.ts";
import { HookHome } from "../../support/hooks.ts";
import { callsOf, standIn } from "../../support/stand_ins.ts";
import { waitFor } from "../../support/wait.ts";
import { ANSWERS, LaunchHome, says } from "../launch/fixture.ts";
import { Desk } from "./desk.ts";

const inSeconds = (seconds: number) => Math.ceil(Date.now() / 1000) + seconds;
const failure = (epoch?: number) => ({
  error: "rate_limit",
  last_assistant_message: epoch ? `Claude AI usage limit reached|${epoch}` : "API Error",
});
const now = () => ({ ts: new Date().toISOString().slice(0, 19) + "Z" });

/** Lets the time of every hold pass. */
function passHolds({ stateDir }: Desk) {
  const sessions = new Sessions(stateDir);
  for (const state of sessions.list()) {
    sessions.update(state, { limit: { ...state.limit, until: Date.now() - 1 } });
  }
}

const toWake = async ({ settings, stateDir }: Desk) =>
  (await sessionsToWake(settings, "foreman", new Sessions(stateDir).list())).length;

async function withdraw({ settings }: Desk, subject: string) {
  using mailbox = new Mailbox(settings, "foreman");
  await mailbox.withdraw(subject);
}

Deno.test("a session at a limit is not woken until the reset, and everything says why", async () => {
  await using desk = new Desk();
  const session = await desk.idle("limited");
  const reset = inSeconds(3600);
  await session.hook("UserPromptSubmit");
  await session.hook("StopFailure", failure(reset));
  const id = desk.ping("red", { priority: "urgent" });
  assertEquals(await session.hook("FileChanged"), []);
  assertEquals(await session.hook("Notification", { notification_type: "idle_prompt" }), []);
  assertEquals(await toWake(desk), 0);

  const resets_at = new Date(reset * 1000).toISOString();
  const [{ status, error_cause, ...row }] = await desk.json(["status"]);
  assertEquals([status, error_cause, row.resets_at], ["error", "rate_limit", resets_at]);
  assertMatch((await desk.run(["status"])).stdout, /error \(rate limit, resets .*\d\d:\d\d\)/);
  const [{ delivery }] = await desk.json(["inbox"]);
  assertEquals([delivery.waits_for, delivery.until], ["limit", resets_at]);
  assertStringIncludes((await desk.run(["show", id])).stdout, "rate limit of claude limited");
  const dashboard = await startDashboard(desk);
  assertStringIncludes((await dashboard.get("pings")).text, "Held at a rate limit");
  assertStringIncludes((await dashboard.get("")).text, "rate limit, resets");

  passHolds(desk);
  assertEquals([await toWake(desk), await session.hook("FileChanged")], [1, ["red"]]);
  assertEquals([await toWake(desk), await session.hook("FileChanged")], [0, []]);
  for (const event of ["UserPromptSubmit", "Stop"]) assertEquals(await session.hook(event), []);
  assertEquals(desk.openStates(), []);
  assertEquals((await desk.json(["status"]))[0].error_cause, null);
});

Deno.test("a turn that fails again uses up no ping, and a good one ends the hold", async () => {
  await using desk = new Desk();
  const session = await desk.idle("limited");
  await session.hook("StopFailure", failure());
  desk.ping("red");
  assertEquals(await session.hook("UserPromptSubmit"), ["red"]);
  await session.hook("StopFailure", failure());
  assertEquals([desk.openStates(), await session.hook("FileChanged")], [["new"], []]);
  await session.hook("UserPromptSubmit");
  await session.hook("Stop");
  assertEquals(await desk.woken([session], {}), ["limited"]);
  await session.hook("StopFailure", { error: "server_error" });
  assertEquals(await desk.woken([session], {}), ["limited"]);
});

Deno.test("a ping whose wake-up met the limit comes again at the reset, if it still holds", async () => {
  await using desk = new Desk();
  const session = await desk.idle("limited");
  desk.ping("worked on");
  for (const event of ["UserPromptSubmit", "PostToolUse", "Stop"]) await session.hook(event);
  desk.ping("missed");
  desk.ping("mended since", { subject: "ci", ...now() });
  assertEquals((await session.hook("FileChanged")).length, 2);
  await session.hook("UserPromptSubmit");
  await session.hook("StopFailure", failure());
  await withdraw(desk, "ci");
  assertEquals([await toWake(desk), await session.hook("FileChanged")], [0, []]);
  passHolds(desk);
  assertEquals([await toWake(desk), await session.hook("FileChanged")], [1, ["missed"]]);
  for (const event of ["FileChanged", "UserPromptSubmit", "Stop", "FileChanged"]) {
    assertEquals(await session.hook(event), [], event);
  }
});

Deno.test("with no known reset, each failed try doubles the wait", () => {
  let hold, at = 0;
  const minutes = Array.from({ length: 5 }, () => {
    hold = holdFor({ at }, hold);
    const wait = hold.until - at;
    at = hold.until;
    return wait / 60_000;
  });
  assertEquals(minutes, [15, 30, 60, 120, 120]);
});

Deno.test("the status line's reading gives the reset that the error leaves out", async () => {
  await using desk = new Desk();
  const resets_at = inSeconds(900);
  const rate_limits = { five_hour: { used_percentage: 100, resets_at } };
  await desk.run(["status", "--line", "--after", "true"], {
    stdin: JSON.stringify({ rate_limits }),
  });
  await desk.hook("claude", "StopFailure", failure());
  assertEquals(Date.parse((await desk.json(["status"]))[0].resets_at), resets_at * 1000);
});

Deno.test("a client that ends a failed turn like any other is not made to carry on", async () => {
  await using desk = new Desk();
  const turns = {
    opencode: ["UserPromptSubmit", "StopFailure", "Stop", "429 Too Many Requests"],
    copilot: ["userPromptSubmitted", "errorOccurred", "agentStop", { message: "rate limit" }],
  };
  for (const [agent, [prompt, fail, stop, error]] of Object.entries(turns)) {
    const session = desk.session(agent, agent, agent);
    const hook = async (event, fields = {}) => {
      await session.hook(event, { sessionId: agent, ...fields });
      return session.text;
    };
    await hook(prompt);
    desk.ping("red", { about: { session: agent } });
    await hook(fail, { error });
    assertEquals(await hook(stop), "");
  }
  const rows = await desk.json(["status"]);
  assertEquals(
    rows.map((it) => [it.status, it.error_cause]),
    Array(2).fill(["error", "rate_limit"]),
  );
});

Deno.test("a channel holds its pushes at a limit, and tells of a withdrawal with the next", async () => {
  await using desk = new Desk();
  const session = desk.session("watched");
  await session.hook("StopFailure", failure(), true);
  using mailbox = new Mailbox(desk.settings, "foreman");
  using channel = new Channel(desk.settings, mailbox, { session: "watched" }, true);
  const id = desk.ping("red", { subject: "ci" });
  assertEquals(await channel.claim(), []);
  await session.hook("Stop", {}, true);
  assertEquals((await channel.claim()).length, 1);
  await withdraw(desk, "ci");
  assertEquals(await channel.claim(), []);
  desk.ping("other");
  await channel.claim();
  assertStringIncludes(channel.takeNote(), id);
  assertEquals(channel.takeNote(), "");
});

Deno.test("Codex, which only logs a limit, is nudged after the reset and not before", async () => {
  await using home = new HookHome();
  standIn(home, "codex");
  const id = "0199a213-81c0-7800-8aa1-bbab2a035a53";
  const resets_at = inSeconds(5);
  const lines = [
    ["session_meta", { id }],
    ["event_msg", {
      type: "token_count",
      rate_limits: { primary: { used_percent: 100, window_minutes: 300, resets_at } },
    }],
    ["event_msg", { type: "error", message: "You've hit your usage limit. Try again later." }],
  ].map(([type, payload]) => JSON.stringify({ timestamp: new Date(), type, payload }) + "\n");
  const transcript_path = home.write(
    `.codex/sessions/2026/05/06/rollout-${id}.jsonl`,
    lines.join(""),
  );
  const [row] = await home.json(["status"]);
  assertEquals([row.error_cause, Date.parse(row.resets_at)], ["rate_limit", resets_at * 1000]);
  await home.hook("codex", "UserPromptSubmit", { session_id: id, transcript_path });
  home.ping("red");
  const collector = await home.collector();
  await collector.printed(/woke a Codex session/);
  assert(Date.now() >= resets_at * 1000);
  assertEquals(callsOf(home).length, 1);
});

Deno.test("a run that stops at a limit is tried again at the reset, and no other starts before", async () => {
  const refused =
    `echo '{"type":"result","is_error":true,"result":"Rate limit. Try again in 3s."}'`;
  await using home = new LaunchHome(
    `[ -e "$HOME/once" ] || { touch "$HOME/once"; ${refused}; exit 1; }\n${
      says("Done.")
    }\n${ANSWERS}`,
  );
  home.ask("first");
  await home.collector();
  const [{ limit }] = await home.ended(1);
  home.ask("second");
  await waitFor(
    "both answers",
    async () => !(await home.states()).some((it) => it !== "responded"),
  );
  assert(home.runs.slice(1).every(({ startedAt }) => startedAt >= limit.resetsAt));
});

Deno.test("a ping that waits at the wake cap says so", async () => {
  await using desk = new Desk();
  desk.configure("delivery: { max_wakes_per_hour: 1 },");
  const session = await desk.idle("idle");
  await desk.woken([session], {});
  desk.ping("second");
  const [{ delivery }] = await desk.json(["inbox"]);
  assertEquals(delivery.waits_for, "wake_cap");
  assertMatch(
    (await desk.run(["inbox"])).stdout,
    /waits for a prompt, at the wake cap of 1 an hour/,
  );
});

Deno.test("a session hears once that a ping it read was withdrawn, and is not woken for it", async () => {
  await using desk = new Desk();
  const [reader, other] = [await desk.idle("reader"), await desk.idle("other")];
  for (const [type, next] of [["INFO", "UserPromptSubmit"], ["NEEDS-RESPONSE", "FileChanged"]]) {
    const id = desk.ping("red", { subject: type, type, ...now() });
    assertEquals(await reader.hook("FileChanged"), ["red"]);
    await withdraw(desk, type);
    for (const event of ["FileChanged", "PostToolUse", "Stop"]) {
      await reader.hook(event);
      assertEquals(reader.text, "", event);
    }
    await other.hook("UserPromptSubmit");
    assertEquals(other.text, "");
    if (next === "FileChanged") desk.ping("news");
    await reader.hook(next);
    assertStringIncludes(reader.text, `withdrawn since you read it: ${id}.`);
    await reader.hook("UserPromptSubmit");
    assertEquals(reader.text, "");
    await reader.hook("Stop");
  }
});

Deno.test("an expired ping is no longer due or counted, though no file has changed", async () => {
  await using desk = new Desk();
  desk.ping("red", { priority: "urgent", expires: new Date(Date.now() + 1500).toISOString() });
  const look = async () => [
    await isDue(desk.settings, "foreman", "urgent"),
    (await lineFigures(desk.settings, "foreman")).open_pings,
  ];
  assertEquals(await look(), [true, 1]);
  await waitFor("the expiry", () => desk.openStates().length === 0);
  assertEquals(await look(), [false, 0]);
});

Deno.test("a subject that flaps stops interrupting and waking, and its last ping still arrives", async () => {
  await using desk = new Desk();
  const [busy, idle] = [await desk.idle("busy"), await desk.idle("idle")];
  await busy.hook("UserPromptSubmit");
  let heard = 0;
  for (let flap = 1; flap <= 20; flap++) {
    desk.ping(`down ${flap}`, { subject: "monitor", priority: "urgent", ...now() });
    heard += (await (flap % 2 ? busy.hook("PostToolUse") : idle.hook("FileChanged"))).length;
    if (flap < 20) await withdraw(desk, "monitor");
  }
  assertEquals([heard, await toWake(desk)], [3, 0]);
  assertEquals((await desk.json(["inbox"]))[0].delivery.waits_for, "calm");
  assertEquals(await busy.hook("Stop"), ["down 20"]);
});

Deno.test("a rule's ping gives the cause of the error and the reset", async () => {
  await using home = new HookHome(`sources: { agents: { rules: [
    { on: "error", recipient: "boss", type: "INFO" },
    { on: "error", recipient: "log", type: "INFO", payload_template: "{{ .error_cause }} {{ .resets_at }}" },
  ] } },`);
  const reset = inSeconds(3600);
  await home.hook("claude", "StopFailure", failure(reset));
  await home.collector();
  const textIn = (inbox) => waitFor(`a ping to ${inbox}`, () => home.pings(inbox)[0]?.payload);
  assertMatch(await textIn("boss"), /rate limit, resets .*\d\d:\d\d/);
  assertEquals(await textIn("log"), `rate_limit ${new Date(reset * 1000).toISOString()}`);
});
