import { assert, assertEquals, assertMatch } from "@std/assert";
import { globSync } from "node:fs";
import { noteQuota } from "../../../src/activity/journal/note_quota.ts";
import { Mailbox } from "../../../src/pings/inbox/mailbox.ts";
import { pingKey } from "../../../src/pings/inbox/ping.ts";
import { Receiver } from "../../support/receiver.ts";
import { ClaudeSession } from "../../support/claude_session.ts";
import { Home } from "../../support/home.ts";
import { waitFor } from "../../support/wait.ts";

function configure(home, rules, more = "") {
  home.configure(`sources: { agents: { rules: [${rules}] } }, ${more}`);
}

/** Waits for a ping, and so for the check in which any unwanted one would have come before it. */
function pinged(home, inbox, wanted) {
  return waitFor(
    `${wanted} in ${inbox}'s inbox`,
    () => home.pings(inbox).find(({ source, payload }) => `${source} ${payload}`.includes(wanted)),
  );
}

const sourcesIn = (home, inbox) => home.pings(inbox).map(({ source }) => source);

Deno.test("a session that waits long enough gives one ping each time, across reloads and restarts", async () => {
  await using home = new Home();
  const rule = `{ on: "awaiting_input", after_seconds: 1, recipient: "foreman", type: "INFO" },`;
  const patient = `{ on: "awaiting_input", after_seconds: 3600, recipient: "boss", type: "INFO" },`;
  configure(home, rule);
  const first = await home.collector();
  const session = new ClaudeSession(home, "one");
  await session.askApproval();
  const ping = await pinged(home, "foreman", "agent:one");
  assertMatch(
    ping.payload,
    /^claude session one in api is awaiting input \(for \d+s, tool: shell\)$/,
  );

  configure(home, patient + rule.replace("}", `, payload_template: "{{ .id }} waits" }`));
  await first.printed(/reloaded/);
  await new ClaudeSession(home, "two").askApproval();
  await pinged(home, "foreman", "two waits");
  await first.stop("SIGKILL");
  await home.collector();
  await new ClaudeSession(home, "three").askApproval();
  await pinged(home, "foreman", "three waits");
  assertEquals(sourcesIn(home, "foreman"), ["agent:one", "agent:two", "agent:three"]);

  await session.hook("UserPromptSubmit", { prompt: "go on" });
  await session.askApproval();
  await pinged(home, "foreman", "one waits");
  assertEquals(home.pings("boss"), []);
});

Deno.test("a state that ended while no collector ran gives no ping, and no log is read", async () => {
  await using home = new Home();
  configure(
    home,
    `{ on: "awaiting_input", recipient: "foreman", type: "INFO" },
    { on: "idle", recipient: "foreman", type: "INFO" }`,
  );
  const session = new ClaudeSession(home, "moved-on");
  await session.askApproval();
  await home.run(["status"]);
  await session.hook("UserPromptSubmit", { prompt: "go on" });
  new ClaudeSession(home, "only-logged", { at: Date.now() - 5000 }).prompt("hi").reply("hello");

  await home.collector();
  await new ClaudeSession(home, "waits").askApproval();
  await pinged(home, "foreman", "agent:waits");
  assertEquals(sourcesIn(home, "foreman"), ["agent:waits"]);
});

Deno.test("sessions that ended long ago are no news", async () => {
  await using home = new Home();
  configure(home, `{ on: "ended", recipient: "foreman", type: "INFO" }`, "activity: {},");
  new ClaudeSession(home, "history").prompt("hi").reply("hello");
  await home.collector();
  const session = new ClaudeSession(home, "fresh");
  await session.hook("SessionStart");
  await session.hook("SessionEnd");
  assertMatch((await pinged(home, "foreman", "agent:fresh")).payload, /has ended \(exited\)$/);
  assertEquals(sourcesIn(home, "foreman"), ["agent:fresh"]);
});

Deno.test("rules take when and payload, and one that throws is logged and spares the rest", async () => {
  await using home = new Home();
  configure(
    home,
    `
    { on: "awaiting_input", recipient: "boss", type: "INFO", payload: ({ body }) => body.a.b },
    {
      on: "awaiting_input", recipient: "foreman", type: "INFO",
      when: ({ body }) => body.project === "web",
      payload: ({ body, event }) => [body.agent, event, body.open_pings].join(),
    }`,
  );
  const collector = await home.collector();
  await new ClaudeSession(home, "one").askApproval();
  await new ClaudeSession(home, "two", { project: "web" }).askApproval();
  await pinged(home, "foreman", "agent:two");
  assertEquals(home.pings("foreman").map(({ payload }) => payload), ["claude,awaiting_input,0"]);
  await collector.printed(/an agent rule failed.*collector\.config\.ts:\d+.*payload failed/);
});

Deno.test("a session that a rule's ping woke does not set the rule off again, until it is prompted", async () => {
  await using home = new Home();
  configure(home, `{ on: "idle", recipient: ["foreman", "desk"], type: "INFO" }`);
  await home.collector();
  const foreman = new ClaudeSession(home, "boss", { as: "foreman" });
  const deskHas = (count) => waitFor(`ping ${count}`, () => home.pings("desk").length === count);
  await foreman.hook("UserPromptSubmit", { prompt: "hello" });
  await foreman.hook("Stop");
  await deskHas(1);
  await pinged(home, "foreman", "agent:boss");

  const file_path = home.path("pings/foreman.inbox");
  const woken = await foreman.hook("FileChanged", { file_path, event: "change" });
  assertMatch(woken.stderr, /is idle/);
  await foreman.hook("Stop");
  await deskHas(2);
  assertEquals(home.pings("foreman").length, 1);

  const shownAt = Date.now();
  await waitFor("the next second, as receipts count", () => Date.now() > shownAt + 1000);
  await foreman.hook("UserPromptSubmit", { prompt: "and now the tests" });
  await foreman.hook("Stop");
  await waitFor("a second ping", () => home.pings("foreman").length === 2);
});

Deno.test("a ping that waits for its answer is reported once, and the report never is", async () => {
  await using home = new Home();
  configure(home, `{ on: "unanswered", recipient: "foreman", type: "NEEDS-RESPONSE" }`);
  const send = (text, type) => home.json(["send", "bob", text, "--type", type]);
  await send("needs nothing", "INFO");
  await home.run(["handled", (await send("answered", "ACK-REQUEST")).id, "--as", "bob"]);
  Deno.symlinkSync("broken.inbox", home.path("pings/broken.inbox"));
  const { id } = await send("is main green?", "NEEDS-RESPONSE");
  const first = await home.collector();
  const { payload } = await pinged(home, "foreman", id);
  assertMatch(payload, /from foreman to bob has not been seen for \d+s: is main green\?$/);

  // The memory of deliveries is gone after a week, and the ping may wait longer than that.
  await first.stop();
  Deno.removeSync(home.path("state/deliveries"), { recursive: true });
  await home.collector();
  await pinged(home, "foreman", (await send("and now?", "ACK-REQUEST")).id);
  assertEquals(home.pings("foreman").length, 2);
  assert(!home.has("state/journal.db"));
});

Deno.test("rules ping again once the journal is deleted under them", async () => {
  await using home = new Home();
  configure(home, `{ on: "awaiting_input", recipient: "foreman", type: "INFO" }`);
  await home.collector();
  await new ClaudeSession(home, "before").askApproval();
  await pinged(home, "foreman", "agent:before");
  for (const path of globSync(home.path("state/journal.db*"))) Deno.removeSync(path);
  await waitFor("a new journal", () => home.has("state/journal.db"));
  await new ClaudeSession(home, "after").askApproval();
  await pinged(home, "foreman", "agent:after");
});

Deno.test("spend pings once for a session and once for the day, at each limit", async () => {
  await using home = new Home();
  // A reply costs $0.0045.
  configure(
    home,
    `{ on: "spend", usd: 0.008, recipient: "me", type: "INFO" },
    { on: "spend", usd: 0.012, per: "day", recipient: "me", type: "INFO" },
    { on: "spend", usd: 0.02, recipient: "me", type: "INFO", payload_template: "{{ .id }} again" }`,
  );
  new ClaudeSession(home, "history").prompt("hi").reply("a").reply("b").reply("c");
  const [dear, cheap] = ["dear", "cheap"].map((id) =>
    new ClaudeSession(home, id, { at: Date.now() - 10_000 }).prompt("hi").reply("a")
  );
  // Noon, whenever the test runs: its day must not end meanwhile.
  const offset = new Date().getUTCHours() - 12;
  await home.collector([], { env: { TZ: `Etc/GMT${offset < 0 ? "" : "+"}${offset}` } });
  dear.reply("b");
  await pinged(home, "me", "agent:spend agents have cost $0.01 today");
  await pinged(home, "me", "claude session dear in api has cost $0.01");
  cheap.prompt("no more");
  dear.reply("c").reply("d").reply("e");
  await pinged(home, "me", "dear again");
  assertEquals(sourcesIn(home, "me").sort(), ["agent:dear", "agent:dear", "agent:spend"]);
});

Deno.test("quota pings once for each window that fills, and again after its reset", async () => {
  await using home = new Home();
  configure(home, `{ on: "quota", percent: 80, recipient: "me", type: "INFO" }`);
  const start = Date.now();
  const window = (minutes, usedPercent, hours) => ({
    minutes,
    usedPercent,
    resetsAt: start + hours * 3600_000,
  });
  const report = (...windows) => noteQuota(home, "claude", windows);
  noteQuota(home, "codex", [window(300, 99, -1)]);
  report(window(300, 83, 2), window(10_080, 79, 50));
  await home.collector();
  await pinged(home, "me", "agent:quota claude has used 83% of its 5h window, which resets in 2h");
  report(window(300, 95, 2), window(10_080, 80, 50));
  await pinged(home, "me", "80% of its 7d window");
  report(window(300, 81, 7), window(10_080, 90, 50));
  await pinged(home, "me", "81% of its 5h window");
  assertEquals(home.pings("me").length, 3);
});

Deno.test("a session whose subagent still runs is not idle for a rule, and still gets pings", async () => {
  await using home = new Home();
  configure(home, `{ on: "idle", recipient: "boss", type: "INFO" }`);
  await home.collector();
  const parent = new ClaudeSession(home, "parent");
  await parent.hook("UserPromptSubmit", { prompt: "look into it" });
  await parent.hook("Stop", {
    background_tasks: [{ id: "a1", type: "subagent", status: "running" }],
  });
  await parent.hook("Notification", { notification_type: "idle_prompt" });
  await new ClaudeSession(home, "other", { as: "eve" }).hook("Stop");
  await pinged(home, "boss", "agent:other");
  assertEquals(sourcesIn(home, "boss"), ["agent:other"]);
  await parent.hook("SubagentStop", { agent_id: "a1" });
  await pinged(home, "boss", "agent:parent");

  await parent.hook("Stop", {
    background_tasks: [{ id: "a2", type: "subagent", status: "running" }],
  });
  await home.json(["send", "bob", "the build is red"]);
  const woken = await parent.hook("FileChanged", { file_path: `${home.inboxDir}/bob.inbox` });
  assertEquals(woken.code, 2);
  assertMatch(woken.stderr, /the build is red/);
});

Deno.test("a rule sets a subject and an expiry, and withdraws", async () => {
  await using home = new Home();
  const keys = `on: "awaiting_input", recipient: "foreman", type: "INFO", subject: "waiting"`;
  configure(home, `{ ${keys}, expires: "1h", withdraw: '{{ eq .id "two" }}' }`);
  const collector = await home.collector();
  await new ClaudeSession(home, "one").askApproval();
  const { subject, expires } = await pinged(home, "foreman", "agent:one");
  assert(subject === "waiting" && Date.parse(expires) > Date.now());
  await new ClaudeSession(home, "two").askApproval();
  await collector.printed(/withdrawn/);
  assertEquals((await home.json(["inbox", "--all"])).map(({ via }) => via), ["withdrawn"]);
});

function closingOf(home, ping) {
  using mailbox = new Mailbox({ inboxDir: home.inboxDir, stateDir: home.path("own") }, ping.to);
  return mailbox.closingOf(pingKey(ping));
}

const withdrawn = (home, ping) =>
  waitFor(`${ping.payload} to be withdrawn`, () => closingOf(home, ping) === "withdrawn");

Deno.test("a ping about a state closes when it ends, also while no collector runs", async () => {
  await using home = new Home();
  const rules = `{ on: "awaiting_input", recipient: "me", type: "NEEDS-RESPONSE" },
    { on: "awaiting_input", recipient: "own", type: "INFO", subject: "waits:{{ .id }}" },
    { on: "ended", recipient: "log", type: "INFO" }`;
  configure(home, rules);
  const collector = await home.collector();
  const sessions = ["one", "two", "three"].map((id) => new ClaudeSession(home, id));
  await Promise.all(sessions.map((it) => it.askApproval()));
  const [one, two, three] = await Promise.all(
    sessions.map(({ id }) => pinged(home, "me", `agent:${id}`)),
  );
  const own = await pinged(home, "own", "agent:one");
  await sessions[0].hook("SessionEnd");
  await Promise.all([withdrawn(home, one), withdrawn(home, own)]);
  const ended = await pinged(home, "log", "agent:one");
  assertEquals(closingOf(home, two), undefined);

  await collector.stop();
  await sessions[1].hook("Stop");
  configure(home, rules.replace(`"NEEDS-RESPONSE"`, `"INFO", after_seconds: 900`));
  await home.collector();
  await withdrawn(home, two);
  assertEquals([closingOf(home, three), closingOf(home, ended)], [undefined, undefined]);
});

Deno.test("a reminder closes with its question, and a quota's ping with its window", async () => {
  await using home = new Home();
  configure(
    home,
    `{ on: "unanswered", recipient: "boss", type: "INFO" },
    { on: "quota", percent: 80, recipient: "me", type: "INFO" }`,
  );
  const resetsAt = Math.floor(Date.now() / 1000) * 1000 + 3600_000;
  const report = (usedPercent, resetsAt) =>
    noteQuota(home, "claude", [{ minutes: 300, usedPercent, resetsAt }]);
  report(90, resetsAt);
  await home.run(["send", "bob", "deploy?", "--type", "NEEDS-RESPONSE", "--expires", "1h"]);
  await home.collector();
  const [question] = home.pings("bob");
  const [reminder, quota] = [
    await pinged(home, "boss", "deploy?"),
    await pinged(home, "me", "90%"),
  ];
  assertEquals([reminder.expires, Date.parse(quota.expires)], [question.expires, resetsAt]);
  await home.run(["respond", question.id, "yes", "--as", "bob"]);
  report(1, resetsAt + 5 * 3600_000);
  await Promise.all([withdrawn(home, reminder), withdrawn(home, quota)]);
});

Deno.test("a rule, a guard and a notification name the project, the branch and the task", async () => {
  await using home = new Home();
  await using chat = new Receiver();
  configure(
    home,
    `{ on: "awaiting_input", recipient: "me", type: "INFO" }`,
    `activity: {}, sinks: { chat: { inbox: "me", slack: { env: "URL" } } },
    guards: [{ tool: "shell", action: "ask", recipient: "guard", timeout_seconds: 1 }],`,
  );
  const id = "4da8d241-8fbc-490f-bab0-01b391668ade";
  const session = new ClaudeSession(home, id, { at: Date.now() - 10_000 }).prompt('Fix "login"');
  await home.json(["sessions"]);
  await home.collector([], { env: { URL: chat.url } });
  await session.askApproval();
  const [{ text }] = await waitFor("a message", () => chat.taken().length > 0 && chat.taken());
  assertMatch(text, /a session in api on main \("Fix \\"login\\""\) \(ping-/);
  assertMatch(
    text,
    /session 4da8d241 in api is awaiting input .*; branch main; task "Fix \\"login\\""$/,
  );

  const cwd = home.path("shop");
  home.write("shop/.git/HEAD", "ref: refs/heads/fix-login\n");
  await session.hook("PreToolUse", { cwd, tool_name: "Bash", tool_input: { command: "make" } });
  assertMatch(
    home.pings("guard")[0].payload,
    /^claude in shop on fix-login \(~\/shop\), working on "Fix \\"login\\"", wants to run:/,
  );
});
