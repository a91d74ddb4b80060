import { assert, assertEquals, assertMatch, assertStringIncludes } from "@std/assert";
import { NUDGE } from "../../../src/control/delivery/ping_text.ts";
import { HookHome } from "../../support/hooks.ts";

const quoted = (text: string) => text.match(/(?<=^\| ).*/gm) ?? [];

const context = (answer) => answer.hookSpecificOutput.additionalContext;
const reason = (answer) => answer.decision === "block" && answer.reason;
const FAMILY = { prompt: ["UserPromptSubmit", context], tool: ["PostToolUse", context] };

/** For each agent and moment: its event, and where in the answer its client reads the text. */
const CONTRACTS = {
  claude: { ...FAMILY, stop: ["Stop", context] },
  codex: { ...FAMILY, stop: ["Stop", reason] },
  qwen: { ...FAMILY, stop: ["Stop", reason] },
  droid: { prompt: FAMILY.prompt, stop: ["Stop", reason] },
  gemini: {
    prompt: ["BeforeAgent", context],
    tool: ["AfterTool", context],
    stop: ["AfterAgent", reason],
  },
  copilot: {
    prompt: ["userPromptSubmitted", (it) => it.additionalContext],
    tool: ["postToolUse", (it) => it.additionalContext],
    stop: ["agentStop", reason],
  },
  cursor: {
    tool: ["postToolUse", (it) => it.additional_context],
    stop: ["stop", (it) => it.followup_message],
  },
};

for (const [agent, contract] of Object.entries(CONTRACTS)) {
  Deno.test(`${agent}: pings come with a prompt and at turn end, urgent ones between tools`, async () => {
    await using home = new HookHome();
    const heardAt = async (moment) => {
      const [event, textOf] = contract[moment];
      const { code, stdout } = await home.hook(agent, event, {}, { flags: ["--event", event] });
      assertEquals(code, 0);
      return quoted(textOf(JSON.parse(stdout)));
    };
    if (contract.prompt) {
      home.ping("first");
      assertEquals(await heardAt("prompt"), ["first"]);
    }
    home.ping("later");
    if (contract.tool) {
      home.ping("now", { priority: "urgent" });
      assertEquals(await heardAt("tool"), ["now"]);
    }
    assertEquals(await heardAt("stop"), ["later"]);
    assertMatch((await home.hook(agent, contract.stop[0])).stdout, /^(\{\}\n)?$/);
  });
}

Deno.test("a session start watches the inbox, and lists again what still wants an answer", async () => {
  await using home = new HookHome();
  const { stdout } = await home.hook("claude", "SessionStart");
  const [inbox, wakeFile] = JSON.parse(stdout).hookSpecificOutput.watchPaths;
  assertEquals(inbox, `${home.inboxDir}/foreman.inbox`);
  assert(home.has("pings") && home.has(wakeFile));

  home.ping("news");
  const id = home.ping("question", { type: "NEEDS-RESPONSE" });
  assertEquals(quoted(await home.heard("SessionStart")), ["news", "question"]);
  assertEquals(await home.heard("UserPromptSubmit"), "");
  assertEquals(quoted(await home.heard("SessionStart", { session_id: "s2" })), ["question"]);
  await home.run(["respond", id, "answer"]);
  assertEquals(await home.heard("SessionStart", { session_id: "s3" }), "");
});

Deno.test("claude -p is not asked to watch the inbox", async () => {
  await using home = new HookHome();
  const env = { CLAUDE_CODE_ENTRYPOINT: "sdk-cli" };
  assertEquals((await home.hook("claude", "SessionStart", {}, { env })).stdout, "");
});

Deno.test("a burst wakes an idle session once, urgent first, and an ack wakes nobody", async () => {
  await using home = new HookHome();
  home.ping("got it", { source: "ack:ping-00000001" });
  assertEquals([await home.heard("FileChanged"), await home.heard("Stop")], ["", ""]);
  home.ping("slow");
  home.ping("fire", { priority: "urgent" });
  const { code, stderr } = await home.hook("claude", "FileChanged");
  assertEquals([code, quoted(stderr)], [2, ["fire", "got it", "slow"]]);
  assertEquals(await home.heard("FileChanged"), "");
});

Deno.test("a busy session is not woken, until its turn is interrupted", async () => {
  await using home = new HookHome();
  await home.heard("UserPromptSubmit");
  home.ping("news");
  assertEquals(await home.heard("FileChanged"), "");
  await home.heard("Interrupt");
  assertEquals(quoted(await home.heard("FileChanged")), ["news"]);
});

Deno.test("past max_wakes_per_hour, pings wait for the next prompt", async () => {
  await using home = new HookHome("delivery: { max_wakes_per_hour: 2 },");
  const heard = [];
  for (const event of ["FileChanged", "Stop", "Stop", "FileChanged", "UserPromptSubmit"]) {
    home.ping(`before ${event}`);
    heard.push(quoted(await home.heard(event)).length);
  }
  assertEquals(heard, [1, 1, 0, 0, 3]);
});

Deno.test("no text is given at a turn end where the client would no longer carry on", async () => {
  await using home = new HookHome();
  const carriedOn = [];
  for (let turn = 0; turn < 6; turn++) {
    home.ping("more");
    carriedOn.push((await home.hook("cursor", "stop")).stdout.includes("followup_message"));
  }
  assertEquals(carriedOn, [true, true, true, true, true, false]);
  assertEquals((await home.states()).at(-1), "new");
});

Deno.test("sessions that race under one name get each ping once between them", async () => {
  await using home = new HookHome();
  const payloads = Array.from({ length: 6 }, (_, at) => `${at}`.repeat(3000));
  for (const payload of payloads) home.ping(payload);
  const texts = await Promise.all(
    ["a", "b", "c", "d"].map((session_id) => home.heard("UserPromptSubmit", { session_id })),
  );
  assertEquals(texts.flatMap(quoted).sort(), payloads);
});

Deno.test("a subagent, another client and --watch-only take no pings", async () => {
  await using home = new HookHome();
  home.ping("fire", { priority: "urgent" });
  await home.heard("PostToolUse", { agent_id: "helper" });
  await home.heard("Stop", { cursor_version: "1" });
  await home.hook("claude", "Stop", { timestamp: 1 }, { env: { COPILOT_CLI: "1" } });
  await home.hook("claude", "Stop", {}, { flags: ["--watch-only"] });
  await home.hook("windsurf", "", { agent_action_name: "pre_user_prompt" });
  assertEquals(await home.states(), ["new"]);
});

Deno.test("the shell command in the text answers the ping from any folder", async () => {
  await using home = new HookHome();
  const config = home.path("my configs/c.ts");
  home.write(config, home.read(".config/agent-watcher/collector.config.ts"));
  await Deno.remove(home.path(".config"), { recursive: true });
  const id = home.ping("which port?", { to: "bob", type: "NEEDS-RESPONSE" });
  const flags = ["--as", "bob", "--config", "my configs/c.ts"];
  const text = context(JSON.parse((await home.hook("claude", "Stop", {}, { flags })).stdout));
  assertStringIncludes(text, `${id} from ann`);
  const command = /In a shell: (.*) \(likewise/.exec(text)![1].replace(" ID TEXT", ` ${id} 8080`);
  await home.spawn(["sh", "-c", command], { cwd: "/" }).exited;
  assertEquals(home.pings("ann").map(({ from, payload }) => [from, payload]), [["bob", "8080"]]);
});

Deno.test("OpenCode is woken by a fixed nudge, once, and the prompt brings the ping", async () => {
  await using home = new HookHome();
  const textAt = async (event) => JSON.parse((await home.hook("opencode", event)).stdout).text;
  home.ping("news");
  assertEquals([await textAt("FileChanged"), await textAt("Stop")], [NUDGE, undefined]);
  assertEquals(quoted(await textAt("UserPromptSubmit")), ["news"]);
});

Deno.test("a Claude Code that drops context at a turn's end is told to carry on instead", async () => {
  await using home = new HookHome();
  const versions = { "": "block", "2-1-162": "block", "2-1-163": undefined, "3-0-0": undefined };
  for (const [version, decision] of Object.entries(versions)) {
    home.ping("hello");
    const env = { CLAUDE_CODE_ENTRYPOINT: "cli", AI_AGENT: `claude-code_${version}_harness` };
    const { stdout } = await home.hook("claude", "Stop", {}, { env });
    assertEquals([JSON.parse(stdout).decision, stdout.includes("hello")], [decision, true]);
  }
});
