// How Claude Code is connected, launched and resumed.

import { UserError } from "../../support/errors.ts";
import { listFolderIfReadable } from "../../support/files.ts";
import { fieldsOf } from "../../support/json_values.ts";
import { join } from "../../support/paths.ts";
import { wakesAt } from "../dialect.ts";
import { displacedNotes, listenerOf, proxyUrl, statusLine, wrapServers } from "../extras/common.ts";
import {
  type Extra,
  type ExtraFile,
  type ExtrasOf,
  jsonAt,
  markdownCommands,
  peek,
  settingsUnder,
} from "../extras/extra.ts";
import { type Launcher, readStreamJson } from "../launching.ts";
import {
  chained,
  dashedName,
  EARLIER_CALL,
  newLogFolder,
  type RestoredStep,
  type Resumer,
  writeNewLog,
} from "../resuming.ts";
import type { Key, SettingsDocument } from "../settings/document.ts";
import { hooksPart, jsonFile, serverPart } from "../settings/parts.ts";
import { type HooksOff, isTruthy, managed, switchIn, switchInShell } from "../settings/switches.ts";
import { type AgentSetup, clientFolder, commandHook, SERVER_NAME } from "../setup.ts";
import { type ClientVersions, isOlder } from "../versions.ts";
import dialect from "./hooks.ts";
import reader from "./log.ts";

const versions: ClientVersions = {
  oldestTried: "2.1.100",
  assumed: "2.1.100",
  skipsUnknownEventsSince: "2.1.101",
  eventsSince: {
    SubagentStart: "2.0.43",
    PermissionRequest: "2.0.45",
    PostToolUseFailure: "2.0.56",
    StopFailure: "2.1.78",
    FileChanged: "2.1.83",
    CwdChanged: "2.1.83",
    Interrupt: "2.1.337",
  },
  usualFolders: () => [clientFolder(".local/bin"), join(setup.folder(), "local")],
};

const MANAGED_FOLDER = Deno.build.os === "darwin"
  ? "/Library/Application Support/ClaudeCode"
  : "/etc/claude-code";

/** Each of these variables starts it with no hooks. Its settings can set variables too. */
const BARE_MODES = ["CLAUDE_CODE_SIMPLE", "CLAUDE_CODE_SAFE_MODE"];

function hooksOff(folder: string): HooksOff[] {
  const dropIns = join(MANAGED_FOLDER, "managed-settings.d");
  const policies = [
    // It keeps a copy of the settings that an organization sends from its server.
    join(setup.folder(), "remote-settings.json"),
    ...listFolderIfReadable(dropIns).map(({ name }) => join(dropIns, name))
      .filter((path) => path.endsWith(".json")).sort().reverse(),
    join(MANAGED_FOLDER, "managed-settings.json"),
  ].map((path) => managed(jsonAt(path)));
  const layers = [
    ...policies,
    jsonAt(join(folder, ".claude/settings.local.json")),
    jsonAt(join(folder, ".claude/settings.json")),
    jsonAt(join(setup.folder(), "settings.json")),
  ];
  const locksHooks = (value: unknown): boolean =>
    value === true || [value].flat().includes("hooks");
  return [
    ...switchIn(layers, ["disableAllHooks"]),
    ...switchIn(policies, ["allowManagedHooksOnly"]),
    ...switchIn(policies, ["strictPluginOnlyCustomization"], locksHooks),
    ...BARE_MODES.flatMap((name) => switchIn(layers, ["env", name], isTruthy)),
    ...switchInShell(...BARE_MODES),
  ];
}

/** The oldest release that was seen to take `rewakeSummary`, which is not in its documents. */
const LABELS_WAKE_UPS_SINCE = "2.1.300";
/** What the terminal shows in place of "Stop hook feedback". It cannot differ from ping to ping. */
const WAKE_UP_LABEL = "agent-watcher: woken by a ping for this session";

const hooks = hooksPart({
  dialect,
  versions,
  shape: "nested",
  entry(registration, event) {
    if (registration.channel) {
      return event === "FileChanged" ? undefined : commandHook(registration);
    }
    if (!wakesAt(dialect.events[event])) return commandHook(registration);
    const hasLabel = !isOlder(registration.version ?? LABELS_WAKE_UPS_SINCE, LABELS_WAKE_UPS_SINCE);
    const label = hasLabel && { rewakeSummary: WAKE_UP_LABEL };
    return { ...commandHook(registration), asyncRewake: true, ...label };
  },
});

const server = serverPart(([command, ...args]) => ({ type: "stdio", command, args }));

const setup: AgentSetup = {
  title: "Claude Code",
  executables: ["claude"],
  folder: () => clientFolder(".claude", "CLAUDE_CONFIG_DIR"),
  versions,
  hooksOff,
  files(project) {
    // The commands hold this machine's paths, so a project's hooks go in the file it does not share.
    const [settings, servers] = project
      ? [join(project, ".claude/settings.local.json"), join(project, ".mcp.json")]
      : [
        join(setup.folder(), "settings.json"),
        join(clientFolder("", "CLAUDE_CONFIG_DIR"), ".claude.json"),
      ];
    return [jsonFile(settings, [hooks]), jsonFile(servers, [server])];
  },
  notes: ({ channel }, project) => [
    channel
      ? `Start it with: claude --dangerously-load-development-channels server:${SERVER_NAME}`
      : "Start a new session. While it is idle, a ping wakes it.",
    ...project ? [`Approve the ${SERVER_NAME} MCP server when it asks.`] : [],
    `To let it answer pings unattended, allow mcp__${SERVER_NAME} in /permissions.`,
  ],
};

export default setup;

const CLOUDS = ["CLAUDE_CODE_USE_BEDROCK", "CLAUDE_CODE_USE_VERTEX", "CLAUDE_CODE_USE_FOUNDRY"];

/** A variable as a session would have it: settings win over the shell. */
type Variable = (document: SettingsDocument, name: string) => unknown;

/** Only the logs' own variables are set, so that metrics and traces go where they went. */
function telemetry(file: ExtraFile, variable: Variable): Extra {
  return {
    file,
    settings: (_, target) =>
      settingsUnder(["env"], {
        CLAUDE_CODE_ENABLE_TELEMETRY: "1",
        OTEL_LOGS_EXPORTER: "otlp",
        OTEL_EXPORTER_OTLP_LOGS_PROTOCOL: "http/protobuf",
        OTEL_EXPORTER_OTLP_LOGS_ENDPOINT: `${listenerOf(target)}/v1/logs`,
      }),
    notes(document, target): string[] {
      if (!variable(document, "OTEL_LOGS_EXPORTER")) return [];
      const endpoint = variable(document, "OTEL_EXPORTER_OTLP_LOGS_ENDPOINT") ??
        variable(document, "OTEL_EXPORTER_OTLP_ENDPOINT");
      return displacedNotes(target, endpoint);
    },
  };
}

function proxy(file: ExtraFile, variable: Variable): Extra {
  return {
    file,
    settings(document, target) {
      const cloud = CLOUDS.find((name) => /^(1|true)$/i.test(`${variable(document, name)}`));
      if (cloud) {
        throw new UserError(
          `with ${cloud} it does not call Anthropic's API`,
          "Use --telemetry in place of --proxy.",
        );
      }
      const current = variable(document, "ANTHROPIC_BASE_URL");
      return settingsUnder(["env"], {
        ANTHROPIC_BASE_URL: proxyUrl(target, current, "anthropic"),
        // It would take the proxy for a gateway that lacks this, and send every tool every time.
        ...!current && !variable(document, "ENABLE_TOOL_SEARCH") && { ENABLE_TOOL_SEARCH: "true" },
      });
    },
    notes: () => [
      "This turns off its Remote Control, which needs a direct connection to Anthropic. " +
      "To keep that, use --telemetry in place of --proxy.",
    ],
  };
}

/** `.claude.json` has the user's servers, and those that they keep for single projects. */
function serverLists(document: SettingsDocument): Key[] {
  const projects = Object.entries(fieldsOf(document.get(["projects"])))
    .filter(([, it]) => Object.keys(fieldsOf(fieldsOf(it).mcpServers)).length > 0);
  return [["mcpServers"], ...projects.map(([folder]) => ["projects", folder, "mcpServers"])];
}

export const extras: ExtrasOf = (project) => {
  const [settings, servers] = setup.files(project).map(({ path }) => jsonAt(path));
  const folder = project ? join(project, ".claude") : setup.folder();
  const hidden = project
    ? [folder, setup.folder()].map((it) => jsonAt(join(it, "settings.json")))
    : [];
  const variable: Variable = (document, name) =>
    document.get(["env", name]) ?? hidden.map((it) => peek(it, ["env", name])).find(Boolean) ??
      Deno.env.get(name);
  return {
    "telemetry": telemetry(settings, variable),
    "proxy": proxy(settings, variable),
    "wrap-mcp": wrapServers(servers, serverLists),
    "status-line": statusLine(settings, ["statusLine"], hidden),
    "commands": markdownCommands(join(folder, "commands"), ["disable-model-invocation: true"]),
  };
};

export const launcher: Launcher = {
  headless: (userArgs, session) => [
    "-p",
    ...session ? ["--resume", session] : [],
    "--output-format",
    "stream-json",
    "--verbose",
    ...userArgs,
  ],
  read: readStreamJson,
  unknownSession: /No conversation found/,
  ownVariables: /^(ANTHROPIC|CLAUDE)_/,
  expandsMentions: true,
};

/** A longer name ends in a hash of the client's own, but it finds a session in any folder. */
const MAX_NAME_LENGTH = 200;

function recordsOf(step: RestoredStep, model: string): object[] {
  const { id, at: timestamp } = step;
  const user = (content: unknown): object => ({
    type: "user",
    timestamp,
    message: { role: "user", content },
  });
  const assistant = (block: object, stop_reason: string): object => ({
    type: "assistant",
    timestamp,
    message: {
      id: `msg_${id}`,
      type: "message",
      role: "assistant",
      model,
      content: [block],
      stop_reason,
      usage: { input_tokens: 0, output_tokens: 0 },
    },
  });
  if (step.kind !== "tool") {
    const { kind, text } = step;
    return [kind === "prompt" ? user(text) : assistant({ type: "text", text }, "end_turn")];
  }
  const { callId, input, output } = step;
  return [
    assistant({ type: "tool_use", id: callId, name: EARLIER_CALL, input }, "tool_use"),
    user([{ type: "tool_result", tool_use_id: callId, content: output }]),
  ];
}

const command = (session: string): string[] => ["claude", "--resume", session];

export const resumer: Resumer = {
  command,
  restore({ id, folder, model, steps }): string[] {
    const records = steps.flatMap((step) => recordsOf(step, model))
      .map((record) => ({ ...record, isSidechain: false, cwd: folder, sessionId: id }));
    const project = dashedName(folder).slice(0, MAX_NAME_LENGTH);
    const path = `${newLogFolder(reader).path}/${project}/${id}.jsonl`;
    writeNewLog(path, chained(records, "uuid", "parentUuid"));
    return command(id);
  },
};
