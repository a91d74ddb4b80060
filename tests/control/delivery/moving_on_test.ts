// A ping counts as seen only where a model sees it, and none stays with a session that has gone.
import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import { keepWaking } from "../../../src/control/delivery/mcp_session.ts";
import { writeHolds } from "../../../src/control/launch/held_pings.ts";
import { processWithPid } from "../../../src/support/process.ts";
import { pingKey } from "../../../src/pings/inbox/ping.ts";
import { Part } from "../../../src/support/supervise.ts";
import { showPings } from "../../../src/control/delivery/show_pings.ts";
import { Sessions } from "../../../src/control/sessions/sessions.ts";
import { Desk } from "./desk.ts";

const API = { repo: "acme/api" };

/** What the MCP server of that session does. */
function waking(desk: Desk, session: string) {
  const ending = new AbortController();
  const ended = keepWaking(new Part("waker", ending.signal), desk.settings, "foreman", { session });
  return { [Symbol.asyncDispose]: () => (ending.abort(), ended) };
}

Deno.test("no late event of an ended session takes a ping, until the session is resumed", async () => {
  await using desk = new Desk();
  const ended = await desk.idle("ended");
  await ended.hook("SessionEnd");
  desk.ping("news", { priority: "urgent" });
  for (const event of ["FileChanged", "Notification", "PostToolUse", "Stop", "FileChanged"]) {
    assertEquals(await ended.hook(event, { notification_type: "idle_prompt" }), [], event);
  }
  assertEquals(await desk.session("next").hook("UserPromptSubmit"), ["news"]);
  await ended.hook("SessionStart", { source: "resume" });
  assertEquals(await desk.woken([ended], {}), ["ended"]);
});

for (const source of ["startup", "resume", "clear", "compact"]) {
  Deno.test(`a ping given at a start (${source}) is seen only once there is a turn`, async () => {
    await using desk = new Desk();
    desk.ping("news");
    const [closed, killed, used] = ["closed", "killed", "used"].map((id) => desk.session(id));
    assertEquals(await closed.hook("SessionStart", { source }), ["news"]);
    await closed.hook("SessionEnd");
    assertEquals(await killed.hook("SessionStart", { source }), ["news"]);
    await killed.kill();
    assertEquals(await used.hook("SessionStart", { source }), ["news"]);
    assertEquals([await used.hook("FileChanged"), desk.openStates()], [[], ["new"]]);
    assertEquals([await used.hook("UserPromptSubmit"), desk.openStates()], [[], []]);
  });
}

Deno.test("the first session with a turn gets it, and one that had it at its start is told", async () => {
  await using desk = new Desk();
  const id = desk.ping("news");
  const [first, second] = [desk.session("first"), desk.session("second")];
  assertEquals([await first.hook("SessionStart"), await second.hook("SessionStart")], [
    ["news"],
    [],
  ]);
  assertEquals(await second.hook("UserPromptSubmit"), ["news"]);
  await first.hook("UserPromptSubmit");
  assertStringIncludes(first.text, `leave ${id}`);
  await first.hook("UserPromptSubmit");
  assertEquals(first.text, "");
});

Deno.test("a wake-up is a turn: what was given at the start then counts, and does not come again", async () => {
  await using desk = new Desk();
  desk.ping("early");
  const session = desk.session("s");
  await session.hook("SessionStart");
  desk.ping("late");
  assertEquals([await session.hook("FileChanged"), desk.openStates()], [["late"], []]);
});

Deno.test("Cursor gets nothing with a prompt, and Droid nothing after a tool", async () => {
  await using desk = new Desk();
  const [cursor, droid] = ["cursor", "droid"].map((agent) => desk.session(agent, ".", agent));
  desk.ping("first");
  assertEquals([await cursor.hook("beforeSubmitPrompt"), desk.openStates()], [[], ["new"]]);
  assertEquals(await cursor.hook("postToolUse"), ["first"]);
  desk.ping("second");
  assertEquals(await cursor.hook("postToolUse"), []);
  desk.ping("fire", { priority: "urgent" });
  assertEquals([await droid.hook("PostToolUse"), desk.openStates()], [[], ["new", "new"]]);
  assertEquals(await droid.hook("Stop"), ["fire", "second"]);
});

for (
  const [event, fields] of [["Interrupt"], ["StopFailure"], ["PostToolUseFailure", {
    is_interrupt: true,
  }]]
) {
  Deno.test(`a ping that came in a turn wakes the session after ${event}`, async () => {
    await using desk = new Desk();
    const session = await desk.idle("s");
    await session.hook("UserPromptSubmit");
    desk.ping("news", { priority: "urgent" });
    assertEquals([await session.hook("FileChanged"), session.wasWoken], [[], false]);
    assertEquals([await session.hook(event, fields), session.wasWoken], [[], true]);
    assertEquals(await session.hook("FileChanged"), ["news"]);
  });
}

Deno.test("when the fitting session ends, its own hook wakes the others", async () => {
  await using desk = new Desk();
  const [web, api] = [await desk.idle("web"), await desk.idle("api", desk.repository("api"))];
  await api.hook("UserPromptSubmit");
  assertEquals(await desk.woken([web, api], API), []);
  await api.hook("SessionEnd");
  assert(web.wasWoken);
  assertEquals(await web.hook("FileChanged"), ["news"]);
});

Deno.test("when it is killed, the next session's server wakes, and no other's does", async () => {
  await using desk = new Desk();
  const [next, web] = [await desk.idle("next", desk.repository("api")), await desk.idle("web")];
  const api = await desk.idle("api", "api");
  await api.hook("UserPromptSubmit");
  desk.ping("red", { about: API });
  await using _web = waking(desk, "web");
  await using _next = waking(desk, "next");
  await api.kill();
  await next.woken();
  assertEquals([await next.hook("FileChanged"), web.wasWoken], [["red"], false]);
});

Deno.test("a session is woken while a stream of pings goes on", async () => {
  await using desk = new Desk();
  const session = await desk.idle("s");
  await using _ = waking(desk, "s");
  const stream = setInterval(() => desk.ping("more"), 20);
  await session.woken().finally(() => clearInterval(stream));
});

Deno.test("a ping that its session left unanswered goes once to the next that fits, and to no other", async () => {
  await using desk = new Desk();
  const sessions = [await desk.idle("web"), await desk.idle("next", desk.repository("api"))];
  const [web, next] = sessions;
  const first = await desk.idle("first", "api");
  assertEquals(await desk.woken([...sessions, first], API, { type: "NEEDS-RESPONSE" }), ["first"]);
  await next.runs("true");
  assertEquals(next.text, "", "its session is still there");
  await first.hook("SessionEnd");
  assertEquals([await web.hook("FileChanged"), await next.hook("FileChanged")], [[], ["news"]]);
  assertStringIncludes(next.text, "Left unanswered by a session that has ended");
  assertEquals([await next.hook("UserPromptSubmit"), await next.hook("Stop")], [[], []]);
  await next.kill();
  assertEquals(await web.hook("FileChanged"), []);
});

Deno.test("a session whose hooks only watch keeps no ping from the others", async () => {
  await using desk = new Desk();
  const web = await desk.idle("web");
  await desk.session("api", desk.repository("api")).hook("Stop", {}, true);
  assertEquals(await desk.woken([web], API), ["web"]);
});

Deno.test("a ping that a launched run has is shown to no session", async () => {
  await using desk = new Desk();
  const session = await desk.idle("s");
  desk.ping("held");
  desk.ping("free");
  const keys = [pingKey(desk.pings("foreman")[0])];
  writeHolds(desk.stateDir, "foreman", [{ keys, process: processWithPid(Deno.pid) }]);
  assertEquals([await session.hook("FileChanged"), await session.hook("Stop")], [["free"], []]);
});

Deno.test("the heir of a ping is woken once by hooks that run together, and its timeline has it", async () => {
  await using desk = new Desk();
  const heir = await desk.idle("heir", desk.repository("api"));
  const first = await desk.idle("first", "api");
  await desk.woken([first], API, { type: "NEEDS-RESPONSE" });
  await first.hook("SessionEnd");

  // Each hook is a process of its own, and has read the session before it gets the inbox's lock.
  let wakeUps = 0;
  const state = new Sessions(desk.stateDir).list()[0];
  await Promise.all([1, 2, 3, 4].map(() =>
    showPings({
      settings: desk.settings,
      recipient: { name: "foreman", program: "agent-watcher", flags: [] },
      session: state,
      showing: "wake",
      isInTurn: false,
      via: "FileChanged",
      write: () => wakeUps++,
      // Another of its hooks may write the session's file over this.
      remember() {},
    })
  ));
  assertEquals([wakeUps, await heir.hook("Stop"), await heir.hook("FileChanged")], [1, [], []]);

  await heir.hook("SessionEnd");
  for (const id of ["first", "heir"]) {
    const steps = (await desk.json(["timeline", id])).filter(({ kind }) => kind === "ping");
    assertEquals(steps.map(({ text, ping }) => [text, ping.state, ping.why]), [
      ["news", "shown", "it works there"],
    ]);
  }
  const third = await desk.idle("third", "api");
  await desk.run(["handled", desk.pings("foreman")[0].id]);
  assertEquals((await desk.json(["inbox", "--all"]))[0].delivery.session, third.id);
});
