// How Copilot CLI is connected, launched and resumed.

import { join } from "../../support/paths.ts";
import { statusLine, wrapServers } from "../extras/common.ts";
import { COMMAND_MARK, type ExtrasOf, jsonAt } from "../extras/extra.ts";
import type { Launcher, RunNews } from "../launching.ts";
import {
  chained,
  EARLIER_CALL,
  newLogFolder,
  type RestoredStep,
  type Resumer,
  writeNewLog,
} from "../resuming.ts";
import { hookLine } from "../settings/hook_line.ts";
import { hooksPart, jsonFile, serverPart } from "../settings/parts.ts";
import { type HooksOff, switchIn, switchInAny } from "../settings/switches.ts";
import { type AgentSetup, clientFolder, HOOK_TIMEOUT_SECONDS, NO_WAKE_NOTE } from "../setup.ts";
import type { ClientVersions } from "../versions.ts";
import dialect from "./hooks.ts";
import reader from "./log.ts";

const versions: ClientVersions = {
  // Older ones drop the pings that a hook hands over with a prompt.
  oldestTried: "1.0.65",
  eventsSince: { postToolUseFailure: "1.0.15", notification: "1.0.18" },
};

function hooksOff(folder: string): HooksOff[] {
  const settings = [
    // It reads a project's settings for Claude Code as well as its own.
    ...[".github/copilot", ".claude"].flatMap((it) =>
      ["settings.local.json", "settings.json"].map((name) => join(folder, it, name))
    ).filter((path) => !path.startsWith(`${clientFolder(".claude")}/`)),
    ...["settings.json", "config.json"].map((name) => join(setup.folder(), name)),
  ];
  const ours = [undefined, folder].map((project) => setup.files(project)[0].path);
  return [
    ...switchIn(settings.map((path) => jsonAt(path)), ["disableAllHooks"]),
    ...switchInAny(ours.map((path) => jsonAt(path)), ["disableAllHooks"]),
  ];
}

const hooks = hooksPart({
  dialect,
  versions,
  shape: "flat",
  version: 1,
  entry: ({ hook, timeout = HOOK_TIMEOUT_SECONDS }, event) => ({
    type: "command",
    // Any failure denies the tool call, even that of the shell to find an uninstalled program.
    command: `${hookLine([...hook, "--event", event])} || true`,
    timeoutSec: timeout,
  }),
});

const server = serverPart(([command, ...args]) => ({ type: "local", command, args, tools: ["*"] }));

const setup: AgentSetup = {
  title: "Copilot CLI",
  executables: ["copilot"],
  folder: () => clientFolder(".copilot", "COPILOT_HOME"),
  versions,
  hooksOff,
  files(project) {
    const folder = project ? join(project, ".github") : setup.folder();
    return [
      jsonFile(join(folder, "hooks/agent-watcher.json"), [hooks]),
      jsonFile(join(folder, project ? "mcp.json" : "mcp-config.json"), [server]),
    ];
  },
  notes: () => ["Start a new session.", NO_WAKE_NOTE],
};

export default setup;

export const extras: ExtrasOf = (project) => {
  const folder = project ? join(project, ".github") : setup.folder();
  return {
    "telemetry": "it takes the address only from $OTEL_EXPORTER_OTLP_ENDPOINT",
    "wrap-mcp": wrapServers(jsonAt(join(folder, project ? "mcp.json" : "mcp-config.json"))),
    "status-line": project
      ? "its status line is the user's, not a project's"
      : statusLine(jsonAt(join(folder, "settings.json")), ["statusLine"]),
    // Its slash commands are skills.
    "commands": {
      path: (name) => join(folder, "skills", name, "SKILL.md"),
      text: ({ name, description, prompt }) =>
        `---\n# ${COMMAND_MARK}\nname: ${name}\ndescription: ${description}\n` +
        `disable-model-invocation: true\n---\n${prompt}\n`,
    },
  };
};

export const launcher: Launcher = {
  headless: (userArgs, session) => [
    ...session ? [`--resume=${session}`] : [],
    "--output-format",
    "json",
    ...userArgs,
  ],
  read({ type, data, sessionId }): RunNews | undefined {
    if (type === "assistant.message") return { hasReplied: true, words: data.content };
    if (type === "session.error") return { error: data.message };
    // Only its last line names the session.
    if (type === "result") return { session: sessionId };
  },
  unknownSession: /No session, task, or name matched/,
  ownVariables: /^COPILOT_/,
};

function eventsOf(step: RestoredStep): object[] {
  const { id: messageId, at: timestamp } = step;
  const event = (type: string, data: object): object => ({ type, data, timestamp });
  if (step.kind !== "tool") {
    const type = step.kind === "prompt" ? "user.message" : "assistant.message";
    return [event(type, { messageId, content: step.text })];
  }
  const { callId: toolCallId, input, output } = step;
  const toolRequests = [{ toolCallId, name: EARLIER_CALL, arguments: input, type: "function" }];
  return [
    event("assistant.message", { messageId, content: "", toolRequests }),
    event("tool.execution_start", { toolCallId, toolName: EARLIER_CALL, arguments: input }),
    event("tool.execution_complete", { toolCallId, success: true, result: { content: output } }),
  ];
}

const command = (session: string): string[] => ["copilot", `--resume=${session}`];

export const resumer: Resumer = {
  command,
  restore({ id, folder, steps }): string[] {
    const [{ at: timestamp }] = steps;
    const data = {
      sessionId: id,
      version: 1,
      producer: "agent-watcher",
      copilotVersion: "0.0.0",
      startTime: timestamp,
      context: { cwd: folder },
    };
    const events = [{ type: "session.start", data, timestamp }, ...steps.flatMap(eventsOf)];
    writeNewLog(
      `${newLogFolder(reader).path}/${id}/events.jsonl`,
      chained(events, "id", "parentId"),
    );
    return command(id);
  },
};
