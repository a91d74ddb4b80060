import { assert, assertEquals } from "@std/assert";
import type { AgentName } from "../../../src/agents/names.ts";
import { endLostSessions } from "../../../src/activity/journal/catch_up.ts";
import { sealedFiles, sealSpool, spoolFolder } from "../../../src/activity/journal/spool.ts";
import { Fixture, lines } from "./fixture.ts";
import { claude, codex, copilot, cursor, gemini } from "./logs.ts";

type Step = [event: string, payload: object, status: string];

const MAKE = { tool_name: "Bash", tool_input: { command: "make" } };
const DONE = { ...MAKE, tool_response: { stdout: "built" } };
const MINUTE = 60_000;

const USUAL: Step[] = [
  ["SessionStart", { source: "startup" }, "starting"],
  ["UserPromptSubmit", { prompt: "build" }, "working"],
  ["PreToolUse", MAKE, "working shell"],
  ["PermissionRequest", MAKE, "awaiting_input shell"],
  ["PostToolUse", DONE, "working"],
  ["Stop", {}, "idle"],
  ["SessionEnd", {}, "ended exited"],
];

const inCopilot = (fields: object) => ({ session_id: undefined, sessionId: "s1", ...fields });
const COPILOT_CALL = { toolName: "bash", toolArgs: '{"command":"make"}' };
const inCursor = (fields: object) => ({ session_id: "inner", conversation_id: "s1", ...fields });
const inWindsurf = (tool_info: object) => ({
  session_id: undefined,
  trajectory_id: "s1",
  tool_info,
});

const TURNS: Record<AgentName, Step[]> = {
  claude: USUAL,
  codex: USUAL,
  opencode: USUAL,
  qwen: USUAL.toSpliced(5, 0, ["UserPromptSubmit", { prompt: "" }, "working"]),
  droid: USUAL.with(3, ["Notification", { message: "Droid needs your permission" }, USUAL[3][2]]),
  gemini: [
    ["BeforeAgent", { prompt: "build" }, "working"],
    ["BeforeTool", MAKE, "working shell"],
    ["Notification", { notification_type: "ToolPermission" }, "awaiting_input shell"],
    ["AfterTool", { ...MAKE, tool_response: { llmContent: "built" } }, "working"],
    ["AfterAgent", {}, "idle"],
  ],
  copilot: [
    ["userPromptSubmitted", inCopilot({ prompt: "build" }), "working"],
    ["sessionStart", inCopilot({}), "working"],
    ["preToolUse", inCopilot(COPILOT_CALL), "working shell"],
    [
      "postToolUse",
      inCopilot({ ...COPILOT_CALL, toolResult: { resultType: "success" } }),
      "working",
    ],
    ["errorOccurred", inCopilot({ recoverable: true }), "working"],
    ["errorOccurred", inCopilot({}), "error"],
    ["agentStop", inCopilot({}), "idle"],
  ],
  cursor: [
    ["beforeSubmitPrompt", inCursor({ prompt: "build" }), "working"],
    ["beforeShellExecution", inCursor({ command: "make" }), "working"],
    ["postToolUse", inCursor({ ...MAKE, tool_output: '{"exitCode":0}', duration: 1.5 }), "working"],
    ["stop", inCursor({ status: "error" }), "error"],
  ],
  windsurf: [
    ["pre_user_prompt", inWindsurf({ user_prompt: "build" }), "working"],
    ["pre_run_command", inWindsurf({ command_line: "make" }), "working shell"],
    ["post_run_command", inWindsurf({ command_line: "make" }), "working"],
    ["post_cascade_response", inWindsurf({}), "idle"],
  ],
};

async function follow(journal: Fixture, agent: AgentName, steps: Step[]) {
  for (const [event, payload, status] of steps) {
    await journal.hook(agent, event, payload);
    assertEquals(await journal.status(), status, `after ${event}`);
  }
}

for (const [agent, steps] of Object.entries(TURNS)) {
  Deno.test(`${agent}: hooks alone give a turn's states, its prompt and its tool call`, async () => {
    using journal = new Fixture();
    await follow(journal, agent as AgentName, steps);
    assertEquals(journal.events("text, outcome, duration_ms >= 0"), [["build", null, null], [
      "make",
      "ok",
      1,
    ]]);
  });
}

Deno.test("states hold through compaction, reminders, other calls and our own wake-ups", async () => {
  using journal = new Fixture();
  const reminder = { notification_type: "idle_prompt" };
  await follow(journal, "claude", [
    ["PermissionRequest", MAKE, "awaiting_input shell"],
    ["PostToolUse", { tool_name: "Read" }, "awaiting_input shell"],
    ["Stop", { agent_watcher_continued: true }, "working"],
    ["SessionStart", { source: "compact" }, "working"],
    ["StopFailure", { error: "rate_limit" }, "error"],
    ["Notification", reminder, "error"],
    ["FileChanged", {}, "error"],
    ["FileChanged", { agent_watcher_continued: true }, "working"],
    ["PreToolUse", { tool_name: "ExitPlanMode" }, "awaiting_input ask"],
    ["Notification", reminder, "idle"],
    ["SessionEnd", {}, "ended exited"],
    ["Notification", reminder, "ended exited"],
    ["SessionStart", { source: "resume" }, "starting"],
  ]);
});

Deno.test("a subagent's question makes its parent wait, and it ends with its parent", async () => {
  using journal = new Fixture();
  await follow(journal, "claude", [
    ["PreToolUse", { tool_name: "Agent" }, "working agent"],
    ["PermissionRequest", { ...MAKE, agent_id: "a1" }, "awaiting_input shell"],
    ["PostToolUse", { ...DONE, agent_id: "a1" }, "working agent"],
    ["SessionEnd", {}, "ended exited"],
  ]);
  assertEquals(await journal.status("a1@s1"), "ended exited");
});

/** The fixtures' clock starts two minutes ago. */
const NOW = 118;
const hookedTurn = (pre: string, post: string, call: object): [string, object][] => [
  [pre, { ...MAKE, ...call }],
  [post, { ...DONE, ...call }],
];
const SEEN_TWICE: Record<string, { path: string; log: object[]; hooks: [string, object][] }> = {
  claude: {
    path: claude.path(),
    log: [1, 2].flatMap((n) => [
      claude.call(NOW - n, `t${n}`, "Bash", { command: "make" }),
      claude.result(NOW, `t${n}`, "built"),
    ]),
    hooks: [1, 2].flatMap((n) =>
      hookedTurn("PreToolUse", "PostToolUse", {
        tool_use_id: `t${n}`,
        tool_input: { command: "rtk make" },
      })
    ),
  },
  codex: {
    path: codex.path("s1"),
    log: [
      codex.meta(0, "s1"),
      ...[1, 2].map((n) =>
        codex.item(NOW - n, "custom_tool_call", {
          call_id: `call_${n}`,
          name: "exec",
          input: 'tools.exec_command({cmd:"make"})',
        })
      ),
    ],
    hooks: [1, 2].flatMap((n) =>
      hookedTurn("PreToolUse", "PostToolUse", { tool_use_id: `exec-${n}` })
    ),
  },
  gemini: {
    path: gemini.path,
    log: [
      gemini.header,
      ...[1, 2].map((n) => gemini.response(NOW - n, "", gemini.shell(NOW, "make", "built"))),
    ],
    hooks: [1, 2].flatMap(() => hookedTurn("BeforeTool", "AfterTool", {})),
  },
  cursor: {
    path: cursor.path,
    log: [cursor.shell("make"), cursor.shell("make")],
    hooks: [1, 2].map((
      n,
    ) => ["postToolUse", { ...MAKE, tool_output: "built", tool_use_id: `t${n}` }]),
  },
};

for (const [agent, { path, log, hooks }] of Object.entries(SEEN_TWICE)) {
  Deno.test(`${agent}: a call that a hook and the log both saw is one row, whichever comes first`, async () => {
    for (let hooksFirst = 0; hooksFirst <= hooks.length; hooksFirst++) {
      using journal = new Fixture();
      for (const hook of hooks.slice(0, hooksFirst)) {
        await journal.hook(agent as AgentName, ...hook);
      }
      await journal.write(path, lines(...log)).catchUp();
      for (const hook of hooks.slice(hooksFirst)) await journal.hook(agent as AgentName, ...hook);
      await journal.catchUp();
      const row = ["make", "ok", "built"];
      assertEquals(
        journal.events("text, outcome, output"),
        [row, row],
        `${hooksFirst} hooks first`,
      );
    }
  });
}

Deno.test("a log does not overrule a hook's waiting, unless the user interrupted", async () => {
  using journal = new Fixture();
  await journal.hook("claude", "UserPromptSubmit", { prompt: "build" });
  await journal.hook("claude", "PermissionRequest", MAKE);
  const later = (line: object) => ({ ...line, timestamp: new Date(Date.now() + 5) });
  journal.write(
    claude.path(),
    lines(later(claude.user(1, "build")), later(claude.call(2, "t", "Read", {}))),
  );
  assertEquals(await journal.status(), "awaiting_input shell");
  assertEquals(journal.events("kind").flat(), ["prompt", "tool"]);
  journal.append(claude.path(), lines(later(claude.user(3, "[Request interrupted by user]"))));
  assertEquals(await journal.status(), "idle");
});

Deno.test("silence ends a session, unless its process runs and has no newer one", async () => {
  using journal = new Fixture();
  journal.write(claude.path(), lines(claude.user(1, "go")));
  journal.write(claude.path("idle"), lines({ ...claude.reply(2, "ok"), sessionId: "idle" }));
  await journal.hook("cursor", "stop", { session_id: "older" });
  await journal.hook("cursor", "stop", { session_id: "newer" });
  (await journal.catchUp()).db.exec("UPDATE sessions SET last_at = last_at - 9 WHERE id = 'older'");
  const liveAfter = (minutes: number) => {
    endLostSessions(journal.db, Date.now() + minutes * MINUTE);
    return journal.rows("SELECT id FROM sessions WHERE status <> 'ended' ORDER BY id").flat();
  };
  assertEquals(liveAfter(10), ["idle", "newer", "older", "s1"]);
  assertEquals(liveAfter(20), ["idle", "newer", "older"]);
  assertEquals(liveAfter(200), ["newer"]);
  assertEquals(
    await journal.append(claude.path(), lines(claude.user(9, "again"))).status(),
    "working",
  );
});

Deno.test("a spool that nobody drains keeps only its newest files", async () => {
  using journal = new Fixture();
  for (let n = 0; n < 10; n++) {
    await journal.hook("claude", "UserPromptSubmit", { prompt: `${n}` });
    Deno.truncateSync(`${spoolFolder(journal.settings)}/open.jsonl`, 8 * 1024 * 1024);
    await journal.hook("claude", "Stop");
  }
  assertEquals(sealedFiles(spoolFolder(journal.settings)).length, 7);
});

Deno.test("a spool file that a crash left behind is not taken in twice", async () => {
  using journal = new Fixture();
  await journal.hook("claude", "UserPromptSubmit", { prompt: "once" });
  sealSpool(spoolFolder(journal.settings));
  const [path] = sealedFiles(spoolFolder(journal.settings));
  const content = Deno.readFileSync(path);
  assert((Deno.statSync(path).mode! & 0o077) === 0);
  await journal.catchUp();
  Deno.writeFileSync(path, content);
  assertEquals((await journal.catchUp()).events(), [["prompt", "once"]]);
});

const inA1 = (fields: object) => ({ ...fields, agent_id: "a1" });
const READ = { tool_name: "Read", tool_input: { file_path: "/code/api/a.ts" } };
const task = (id: string, type = "subagent") => ({ id, type, status: "running" });

for (const agent of ["claude", "codex", "qwen"] as const) {
  Deno.test(`${agent}: a session awaits input while any subagent does, whatever else goes on`, async () => {
    using journal = new Fixture();
    const waits = "awaiting_input shell";
    await follow(journal, agent, [
      ["UserPromptSubmit", { prompt: "build" }, "working"],
      ["PermissionRequest", inA1(MAKE), waits],
    ]);
    const since = () => journal.rows("SELECT status_since FROM sessions WHERE id = 's1'");
    const first = since();
    await follow(journal, agent, [
      ["Notification", { notification_type: "permission_prompt" }, waits],
      ["PreToolUse", READ, waits],
      ["PostToolUse", READ, waits],
      ["PermissionRequest", { ...MAKE, agent_id: "a2" }, waits],
      ["Stop", {}, waits],
      ["PostToolUse", inA1(DONE), waits],
      ["SubagentStop", inA1({}), waits],
    ]);
    assertEquals(since(), first);
    await follow(journal, agent, [
      ["PostToolUse", { ...DONE, agent_id: "a2" }, "working agent"],
      ["SubagentStop", { agent_id: "a2" }, "idle"],
    ]);
  });
}

Deno.test("opencode: a subagent with a session of its own counts as well", async () => {
  using journal = new Fixture();
  const child = { session_id: "c1", parent_session_id: "s1" };
  await follow(journal, "opencode", [
    ["UserPromptSubmit", { prompt: "build" }, "working"],
    ["PermissionRequest", { ...child, tool_name: "bash" }, "awaiting_input shell"],
    ["Stop", {}, "awaiting_input shell"],
    ["PostToolUse", { ...child, ...DONE }, "working agent"],
    ["Stop", child, "idle"],
  ]);
});

Deno.test("a session works until its background subagents end, but not for a shell", async () => {
  using journal = new Fixture();
  const background_tasks = [task("a1"), task("a2"), task("b1", "shell")];
  await follow(journal, "claude", [
    ["Stop", { background_tasks }, "working agent"],
    ["Notification", { notification_type: "idle_prompt" }, "working agent"],
    ["UserPromptSubmit", { prompt: "meanwhile" }, "working"],
    ["Interrupt", {}, "working agent"],
    ["SubagentStop", inA1({}), "working agent"],
    ["SubagentStop", { agent_id: "a2" }, "idle"],
    ["Stop", { background_tasks: [task("w1", "workflow")] }, "working agent"],
    [
      "Stop",
      { background_tasks: [task("b1", "shell"), { id: "a3", status: "completed" }] },
      "idle",
    ],
  ]);
});

Deno.test("a subagent that the user cut short holds its parent no longer", async () => {
  using journal = new Fixture();
  await follow(journal, "claude", [
    ["PreToolUse", { tool_name: "Agent" }, "working agent"],
    ["PermissionRequest", inA1(MAKE), "awaiting_input shell"],
    ["Interrupt", {}, "idle"],
    ["PermissionRequest", { ...MAKE, agent_id: "a2" }, "awaiting_input shell"],
    ["UserPromptSubmit", { prompt: "no, do this" }, "working"],
    ["Stop", {}, "idle"],
  ]);
});

Deno.test("of calls side by side, each approval stays open until its own call is done", async () => {
  using journal = new Fixture();
  const call = (command: string) => ({ tool_name: "Bash", tool_input: { command } });
  const withId = (command: string) => ({ ...call(command), tool_use_id: command });
  const waits = "awaiting_input shell";
  await follow(journal, "claude", [
    ["PreToolUse", withId("a"), "working shell"],
    ["PermissionRequest", call("a"), waits],
    ["PreToolUse", withId("b"), waits],
    ["PreToolUse", withId("c"), waits],
    ["PermissionRequest", call("c"), waits],
    ["PostToolUse", withId("b"), waits],
    ["PostToolUse", { ...withId("a"), ...call("a, as the user changed it") }, waits],
    ["PostToolUse", withId("c"), "working"],
    ["PermissionRequest", call("refused"), waits],
  ]);
  // No hook tells of a refusal, but the model's next call, some time later, does.
  journal.db.exec("UPDATE sessions SET approvals = json_set(approvals, '$[0].at', 0)");
  await follow(journal, "claude", [["PreToolUse", withId("d"), "working shell"]]);
});

Deno.test("logs alone tell of a question among other calls, and of a background subagent", async () => {
  using journal = new Fixture();
  const after = (...more: object[]) => journal.append(claude.path(), lines(...more)).status();
  assertEquals(
    await after(
      claude.call(1, "q", "AskUserQuestion", {}),
      claude.call(2, "r", "Read", {}),
      claude.result(3, "r", "text"),
    ),
    "awaiting_input ask",
  );
  assertEquals(
    await after(
      claude.result(4, "q", "yes"),
      claude.call(5, "t", "Agent", {}),
      {
        ...claude.result(6, "t", "launched"),
        toolUseResult: { status: "async_launched", agentId: "a1" },
      },
      claude.reply(7, "It runs."),
    ),
    "working agent",
  );
  const notice =
    "<task-notification><task-id>a1</task-id><status>killed</status></task-notification>";
  assertEquals(await after(claude.user(8, notice), claude.reply(9, "It was stopped.")), "idle");
});

Deno.test("codex: a thread that its log shows at work after the parent's turn keeps it working", async () => {
  using journal = new Fixture();
  const [parent, child] = [codex.id(0), codex.id(1)];
  journal.write(codex.path(parent), lines(codex.meta(0, parent), ...codex.turn(0, "t1", 1)));
  const source = { subagent: { thread_spawn: { parent_thread_id: parent } } };
  const turn = codex.turn(1, codex.id(1), 1, 20);
  journal.write(codex.path(child), lines(codex.meta(1, child, { source }), ...turn.slice(0, -1)));
  assertEquals(await journal.status(parent), "working agent");
  assertEquals(await journal.append(codex.path(child), lines(turn.at(-1))).status(parent), "idle");
});

Deno.test("copilot: its log's approvals are open until each is completed", async () => {
  using journal = new Fixture();
  const after = (...more: object[]) => journal.append(copilot.path, lines(...more)).status();
  const permission = (second: number, step: string, requestId: string) =>
    copilot.event(second, `permission.${step}`, { requestId });
  const asked = [permission(1, "requested", "a"), permission(2, "requested", "b")];
  assertEquals(
    await after(copilot.start(), ...asked, permission(3, "completed", "a"), copilot.reply(4)),
    "awaiting_input",
  );
  assertEquals(await after(permission(5, "completed", "b")), "working");
});

Deno.test("an MCP call is filed as one, however its client names it", async () => {
  const calls: [AgentName, string, object, string][] = [
    ["copilot", "postToolUse", inCopilot({ toolName: "tracker-close_issue" }), "mcp"],
    ["copilot", "postToolUse", inCopilot({ toolName: "report_intent" }), "other"],
    ["opencode", "PostToolUse", { tool_name: "tracker_close_issue" }, "mcp"],
    ["opencode", "PostToolUse", { tool_name: "apply_patch" }, "edit"],
    ["gemini", "AfterTool", { tool_name: "close_issue", mcp_context: {} }, "mcp"],
  ];
  for (const [agent, event, payload, tool] of calls) {
    using journal = new Fixture();
    await journal.hook(agent, event, payload);
    await journal.catchUp();
    assertEquals(journal.events("tool"), [[tool]], JSON.stringify(payload));
  }
});

Deno.test("Copilot's MCP call is filed as one from its log too", async () => {
  using journal = new Fixture();
  const call = { toolCallId: "c", toolName: "tracker-close_issue", arguments: { number: 7 } };
  const log = lines(copilot.start(), copilot.event(1, "tool.execution_start", call));
  await journal.write(copilot.path, log).catchUp();
  assertEquals(journal.events("tool, text"), [["mcp", '{"number":7}']]);
});
