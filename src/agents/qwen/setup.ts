// How Qwen Code is connected, launched and resumed.

import { dirname, join } from "../../support/paths.ts";
import { statusLine, wrapServers } from "../extras/common.ts";
import { type ExtrasOf, jsonAt, markdownCommands } from "../extras/extra.ts";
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
import { geminiFamilySetup, geminiTelemetry } from "../settings/gemini_family.ts";
import { switchIn, switchInShell } from "../settings/switches.ts";
import { type AgentSetup, clientFolder } from "../setup.ts";
import dialect from "./hooks.ts";
import reader from "./log.ts";

const setup: AgentSetup = geminiFamilySetup({
  title: "Qwen Code",
  executable: "qwen",
  dialect,
  folder: () => clientFolder(".qwen", "QWEN_HOME"),
  versions: { oldestTried: "0.15.10" },
  system: {
    linux: "/etc/qwen-code",
    darwin: "/Library/Application Support/QwenCode",
    variables: "QWEN_CODE_SYSTEM",
  },
  hooksOff: (layers) => [
    ...switchIn(layers, ["disableAllHooks"]),
    ...switchInShell("QWEN_CODE_SAFE_MODE", "QWEN_CODE_SIMPLE"),
  ],
});

export default setup;

export const extras: ExtrasOf = (project) => {
  const [settings, users] = [project, undefined].map((it) => jsonAt(setup.files(it)[0].path));
  return {
    "telemetry": geminiTelemetry(settings),
    "proxy": "it tells providers apart by their addresses",
    "wrap-mcp": wrapServers(settings),
    "status-line": statusLine(settings, ["ui", "statusLine"], project ? [users] : []),
    "commands": markdownCommands(join(dirname(settings.path), "commands")),
  };
};

export const launcher: Launcher = {
  headless: (userArgs, session) => [
    ...session ? ["--resume", session] : [],
    "--output-format",
    "stream-json",
    ...userArgs,
  ],
  read: readStreamJson,
  unknownSession: /No saved session found/,
  ownVariables: /^(QWEN|DASHSCOPE|OPENAI)_/,
  expandsMentions: true,
};

function recordsOf(step: RestoredStep): object[] {
  const record = (type: string, part: object): object => ({
    type,
    timestamp: step.at,
    message: { role: type === "assistant" ? "model" : "user", parts: [part] },
  });
  if (step.kind !== "tool") {
    return [record(step.kind === "prompt" ? "user" : "assistant", { text: step.text })];
  }
  const call = { id: step.callId, name: EARLIER_CALL };
  return [
    record("assistant", { functionCall: { ...call, args: step.input } }),
    record("tool_result", { functionResponse: { ...call, response: { output: step.output } } }),
  ];
}

const command = (session: string): string[] => ["qwen", "--resume", session];

export const resumer: Resumer = {
  command,
  restore({ id, folder, steps }): string[] {
    const records = steps.flatMap(recordsOf)
      .map((record) => ({ ...record, sessionId: id, cwd: folder, version: "0.0.0" }));
    const path = `${newLogFolder(reader).path}/${dashedName(folder)}/chats/${id}.jsonl`;
    writeNewLog(path, chained(records, "uuid", "parentUuid"));
    return command(id);
  },
};
