// How Claude Code's hooks speak. Every hook call loads this, so it imports little.

import {
  contextOrBlock,
  type GuardDialect,
  type HookAnswer,
  type HookDialect,
  type HookEvent,
  jsonAnswer,
  mainThreadMoment,
  permission,
  wakesAt,
} from "../dialect.ts";

/** With `asyncRewake`, this exit code starts a turn that carries stderr. */
const REWAKE = 2;

/** Each of these replaces the list of watched files. */
const WATCHING_EVENTS = ["SessionStart", "CwdChanged"];

function watchPathsOf({ name, inboxPath, wakePath }: HookEvent): string[] | undefined {
  return inboxPath && wakePath && WATCHING_EVENTS.includes(name)
    ? [inboxPath, wakePath]
    : undefined;
}

/** On `Stop` too: a `block` there would show an error, and hand the model its text twice. */
function contextAnswer(event: HookEvent, additionalContext?: string): HookAnswer {
  const watchPaths = watchPathsOf(event);
  const hookSpecificOutput = { hookEventName: event.name, additionalContext, watchPaths };
  return additionalContext || watchPaths ? jsonAnswer({ hookSpecificOutput }) : {};
}

/**
 * Before 2.1.163 it drops context at the end of a turn, and hears only a `block`. Its hooks find its
 * version in `AI_AGENT`, from 2.1.120 on. Where that is in doubt, a `block` loses nothing.
 */
function needsBlock({ moment }: HookEvent): boolean {
  if (moment !== "stop" || !Deno.env.has("CLAUDE_CODE_ENTRYPOINT")) return false;
  const [, major, minor, patch] = /^claude-code[_/](\d+)[-.](\d+)[-.](\d+)/
    .exec(Deno.env.get("AI_AGENT") ?? "")?.map(Number) ?? [0, 0, 0, 0];
  return (major - 2 || minor - 1 || patch - 163) < 0;
}

const dialect: HookDialect = {
  events: {
    SessionStart: "start",
    UserPromptSubmit: "prompt",
    PreToolUse: "before tool",
    PermissionRequest: "watch",
    PostToolUse: "tool",
    PostToolUseFailure: "tool",
    SubagentStart: "watch",
    SubagentStop: "watch",
    Stop: "stop",
    StopFailure: "interrupt",
    Interrupt: "interrupt",
    Notification: "idle",
    FileChanged: "change",
    CwdChanged: "watch",
    SessionEnd: "end",
  },
  momentOf(usual, payload) {
    if (usual === "idle" && payload.notification_type !== "idle_prompt") return "watch";
    if (usual === "tool" && payload.is_interrupt) usual = "interrupt";
    return mainThreadMoment(usual, payload);
  },
  isForeign(payload, env) {
    const isCopilot = env("COPILOT_CLI") !== undefined && "timestamp" in payload;
    return isCopilot || "cursor_version" in payload;
  },
  // `claude -p` exits after its turn, and would take a late ping with it.
  watchesFiles: (env) => env("CLAUDE_CODE_ENTRYPOINT") !== "sdk-cli",
  // After 0.1 s, against 0.6 s.
  hearsRemovalsFirst: true,
  maxContinuations: 7,
  shortcutTools: [
    ...["Read", "Bash", "Edit", "Write", "Grep", "Glob", "WebFetch", "WebSearch", "Agent"],
    ...["TodoWrite", "TaskCreate", "TaskUpdate", "TaskList", "ToolSearch"],
    ...["AskUserQuestion", "ExitPlanMode"],
  ],
  say(event, text) {
    if (wakesAt(event.moment)) return { stderr: text, exitCode: REWAKE };
    return needsBlock(event) ? contextOrBlock(event, text) : contextAnswer(event, text);
  },
  silence: contextAnswer,
};

export default dialect;

export const guard: GuardDialect = { deny: permission("deny"), allow: permission("allow") };
