import { assert, assertEquals, assertMatch, assertRejects } from "@std/assert";
import { globSync } from "node:fs";
import { questionOf } from "../../../src/control/approvals/question.ts";
import { guardedCall } from "../../../src/control/guards/call.ts";
import { Mailbox } from "../../../src/pings/inbox/mailbox.ts";
import { answerPing } from "../../../src/pings/inbox/answer.ts";
import { waitFor } from "../../support/wait.ts";
import { ASK, GuardedHome } from "../guards/guarded_home.ts";

async function answer(home: GuardedHome, id: string, request) {
  using mailbox = new Mailbox(home, "me");
  await answerPing(mailbox, id, request);
}

async function answerOverMcp(home: GuardedHome, id: string) {
  const client = { protocolVersion: "2025-06-18", capabilities: {} };
  const messages = [
    ["initialize", { ...client, clientInfo: { name: "test", version: "1" } }],
    ...["respond", "ack", "mark_handled"]
      .map((name) => ["tools/call", { name, arguments: { id, payload: "allow" } }]),
  ].map(([method, params], id) => JSON.stringify({ jsonrpc: "2.0", id, method, params }) + "\n");
  const mcp = await home.run(["mcp", "--no-push", "--as", "me"], { stdin: messages.join("") });
  return mcp.stdout;
}

const statesOf = async (home: GuardedHome) =>
  (await home.json(["inbox", "--all", "--as", "me"])).map(({ state }) => state);

Deno.test("ask shows the whole command, the project and the agent, and allow lets it run", async () => {
  await using home = new GuardedHome(ASK);
  const { ping, verdict } = await home.asking("cd infra &&\n  terraform apply\r# 'a  b'");
  assertEquals([ping.type, ping.choices], ["NEEDS-RESPONSE", ["allow", "deny"]]);
  assertEquals(
    ping.payload,
    "claude in api (/code/api) wants to run:\n\ncd infra &&\n  terraform apply\\u000d# 'a  b'\n\n" +
      "Answer allow or deny within 2m.",
  );
  assertEquals((await home.json(["status"]))[0].status, "awaiting_input");
  await home.json(["respond", ping.id, "Allow", "--as", "me"]);
  assertEquals(await verdict, { action: "allow", reason: "me (via cli) allowed it." });
  assertEquals((await home.decisions()).map(({ action }) => action), ["ask", "allow"]);
  assertEquals((await home.json(["status"]))[0].status, "working");
});

Deno.test("any other answer denies, and each question takes only its own", async () => {
  await using home = new GuardedHome(ASK);
  const answers = [
    [{ state: "responded", answer: "deny", via: "dashboard" }, /me \(via dashboard\) denied it/],
    [{ state: "responded", answer: "allow, but plan first" }, /said: allow, but plan first/],
    [{ state: "acked" }, /closed the question/],
    [{ state: "responded", answer: "allow", via: "mcp" }, /only a person may/],
  ];
  const questions = [];
  for (const _ of answers) questions.push(await home.asking());
  for (const [index, [request, why]] of answers.entries()) {
    await answer(home, questions[index].ping.id, request);
    const { action, reason } = await questions[index].verdict;
    assertEquals(action, "deny");
    assertMatch(reason, why);
  }
});

Deno.test("silence denies, and closes the question", async () => {
  await using home = new GuardedHome(ASK.replace("}", ", timeout_seconds: 1 }"));
  assertMatch((await home.before("terraform apply")).reason, /me gave no answer in 1s\.$/);
  assertEquals(await statesOf(home), ["handled"]);
});

Deno.test("a hook with a short timeout asks for less long, and denies also if the inbox is held", async () => {
  await using home = new GuardedHome(ASK);
  const released = home.before("terraform apply");
  const { id, payload } = await waitFor("the question", () => home.pings("me")[0]);
  assert(Number(/within (\d+)s\.$/.exec(payload)[1]) <= 15);
  await answer(home, id, { state: "responded", answer: "deny" });
  await released;

  using mailbox = new Mailbox(home, "me");
  const held = await mailbox.exclusively(() => home.before("terraform apply", ["--timeout", "7"]));
  assertEquals(held.action, "deny");
});

Deno.test("a question that cannot be sent denies", async () => {
  await using home = new GuardedHome(ASK);
  Deno.mkdirSync(home.path("pings/me.inbox"), { recursive: true });
  assertMatch((await home.before("terraform apply")).reason, /The guards failed: .*me\.inbox/);
});

Deno.test("a client that gives up takes its question back", async () => {
  await using home = new GuardedHome(ASK);
  const call = { tool_name: "Bash", tool_input: { command: "terraform apply" } };
  const stdin = JSON.stringify({ hook_event_name: "PreToolUse", session_id: "s1", ...call });
  const hook = home.start(["hook", "claude", "--timeout", "620"], { stdin });
  await waitFor("the question", () => home.pings("me")[0]);
  await hook.stop();
  assertEquals(await statesOf(home), ["handled"]);
  assertMatch((await home.decisions())[1].reason, /stopped waiting/);
});

Deno.test("neither the MCP tools nor the asking session's shell can answer", async () => {
  await using home = new GuardedHome(ASK);
  const { ping: { id }, verdict } = await home.asking();
  assertEquals((await answerOverMcp(home, id)).match(/only a person may answer/g).length, 3);

  const respond = (word: string, session: string) =>
    home.run(["respond", id, word, "--as", "me"], { env: { CLAUDE_CODE_SESSION_ID: session } });
  assertMatch((await respond("allow", "s1")).stderr, /only a person may answer/);
  assertEquals(await statesOf(home), ["new"]);
  await respond("deny", "another");
  assertMatch((await verdict).reason, /denied it/);
});

Deno.test("an answer after the verdict is too late on every way in, and changes nothing", async () => {
  await using home = new GuardedHome(ASK.replace("}", ", timeout_seconds: 1 }"));
  await home.before("terraform apply");
  const [{ id }] = home.pings("me");
  const receipts = home.read("pings/me.receipts");
  for (const words of [["respond", id, "allow"], ["handled", id], ["ack", id]]) {
    const { code, stderr } = await home.run([...words, "--as", "me"]);
    assertEquals(code, 1);
    assertMatch(stderr, /Too late: it was denied/);
  }
  assertEquals((await answerOverMcp(home, id)).match(/Too late: it was denied/g).length, 3);
  assertEquals(home.read("pings/me.receipts"), receipts);
});

Deno.test("only the first answer counts, and giving it again is harmless", async () => {
  await using home = new GuardedHome(ASK);
  const [allow, deny] = ["allow", "deny"].map((answer) => ({ state: "responded", answer }));
  const rows = [
    [{ state: "acked" }, allow, "denied"],
    [{ state: "handled" }, allow, "denied"],
    [deny, allow, "denied"],
    [allow, deny, "allowed"],
  ];
  for (const [first, second, outcome] of rows) {
    const { ping: { id }, verdict } = await home.asking();
    await answer(home, id, first);
    await answer(home, id, first);
    await assertRejects(() => answer(home, id, second), Error, `Too late: it was ${outcome}`);
    assertEquals((await verdict).action, outcome === "allowed" ? "allow" : "deny");
  }
});

for (const [signal, seconds, via] of [["SIGHUP", 600, "timeout"], ["SIGKILL", 4, "expired"]]) {
  Deno.test(`a question is closed after its hook got ${signal}`, async () => {
    await using home = new GuardedHome(ASK.replace("}", `, timeout_seconds: ${seconds} }`));
    const call = { tool_name: "Bash", tool_input: { command: "terraform apply" } };
    const stdin = JSON.stringify({ hook_event_name: "PreToolUse", session_id: "s1", ...call });
    const hook = home.start(["hook", "claude", "--timeout", "620"], { stdin });
    const ping = await waitFor("the question", () => home.pings("me")[0]);
    assertEquals(Object.keys(ping).at(-1), "expires");
    await hook.stop(signal);
    using mailbox = new Mailbox(home, "me");
    await waitFor("its end", () => mailbox.count() === 0);
    const [{ state, receipts }] = await home.json(["show", ping.id, "--as", "me"]);
    assertEquals([state, receipts.map((it) => it.via)], ["handled", [via]]);
    const allow = () => answer(home, ping.id, { state: "responded", answer: "allow" });
    await assertRejects(allow, Error, "Too late: it was denied");
  });
}

Deno.test("an answer is too late once the hook was killed, long before the deadline", async () => {
  await using home = new GuardedHome(ASK.replace("}", ", timeout_seconds: 600 }"));
  const call = { tool_name: "Bash", tool_input: { command: "terraform apply" } };
  const stdin = JSON.stringify({ hook_event_name: "PreToolUse", session_id: "s1", ...call });
  const hook = home.start(["hook", "claude", "--timeout", "620"], { stdin });
  const ping = await waitFor("the question", () => home.pings("me")[0]);
  await waitFor("the hook's lock", () => globSync(`${home.stateDir}/askers/!(*.new)`).length > 0);
  await hook.stop("SIGKILL");
  const allow = () => answer(home, ping.id, { state: "responded", answer: "allow" });
  await assertRejects(allow, Error, "Too late: it was denied");
  assertEquals(await statesOf(home), ["handled"]);
});

Deno.test("a question about an edit, a write or a patch shows the change", () => {
  const shown = (name, input) => {
    const call = guardedCall("claude", { name, input }, "/code/api");
    return questionOf({ call, session: "s1", recipient: "me", seconds: 60 }).payload.split(
      "\n\n",
    )[1];
  };
  const patch = "*** Begin Patch\n*** Update File: a\n@@\n-x\n+y\n*** End Patch";
  const edit = { old_string: "x", new_string: "y" };
  const rows = [
    ["Edit", { file_path: "a", ...edit, replace_all: true }, "a\nreplace_all: true\n- x\n+ y"],
    ["edit", { filePath: "a", newString: "y", oldString: "x" }, "a\n- x\n+ y"],
    ["edit", { path: "a", old_str: "x", new_str: "" }, "a\n- x"],
    ["MultiEdit", { file_path: "a", edits: [edit, edit] }, "a\n- x\n+ y\n…\n- x\n+ y"],
    ["write_code", { file_path: "a", edits: [edit] }, "a\n- x\n+ y"],
    ["Write", { file_path: "a", content: "x\r\n\r\n\x1b[2K\n" }, "a\n+ x\n+ \n+ \\u001b[2K"],
    ["create", { path: "a", file_text: "x" }, "a\n+ x"],
    ["apply_patch", { command: patch }, `a\n${patch}`],
    ["apply_patch", patch, `a\n${patch}`],
    ["Read", { file_path: "a", limit: 5 }, "a"],
  ];
  for (const [name, input, text] of rows) assertEquals(shown(name, input), text);
  const long = shown("Write", { file_path: "a", content: "x ".repeat(3_000_000) });
  assertMatch(long.slice(-60), /more characters, not shown$/);
  const token = "ghp_" + "a1B2".repeat(9);
  assert(!shown("Write", { file_path: ".env", content: `TOKEN=${token}` }).includes(token));
});
