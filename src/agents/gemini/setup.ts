// How Gemini CLI is connected, launched and resumed.

import { UserError } from "../../support/errors.ts";
import { exists } from "../../support/files.ts";
import { dirname, join } from "../../support/paths.ts";
import { proxyUrl, wrapServers } from "../extras/common.ts";
import {
  COMMAND_MARK,
  type Extra,
  type ExtraFile,
  type ExtrasOf,
  jsonAt,
  peek,
} from "../extras/extra.ts";
import { undoPathOf } from "../extras/undo_file.ts";
import type { Launcher, RunNews } from "../launching.ts";
import { EARLIER_CALL, type RestoredStep, type Resumer, writeNewLog } from "../resuming.ts";
import { EnvDocument } from "../settings/document.ts";
import { geminiFamilySetup, geminiTelemetry } from "../settings/gemini_family.ts";
import { switchIn, switchInAny } from "../settings/switches.ts";
import { type AgentSetup, clientFolder, SERVER_NAME } from "../setup.ts";
import dialect from "./hooks.ts";

const setup: AgentSetup = geminiFamilySetup({
  title: "Gemini CLI",
  executable: "gemini",
  dialect,
  // The variable stands for the home folder, not for `.gemini`.
  folder: () => join(clientFolder("", "GEMINI_CLI_HOME"), ".gemini"),
  versions: { oldestTried: "0.38.2" },
  system: {
    linux: "/etc/gemini-cli",
    darwin: "/Library/Application Support/GeminiCli",
    variables: "GEMINI_CLI_SYSTEM",
  },
  hooksOff: (layers) => [
    ...switchIn(layers, ["hooksConfig", "enabled"], (value) => value === false),
    // Its `/hooks disable` adds a hook's name to this list.
    ...switchInAny(layers, ["hooksConfig", "disabled"], (it) => [it].flat().includes(SERVER_NAME))
      .map(({ cause }) => ({ cause, fix: `Start it, and run: /hooks enable ${SERVER_NAME}` })),
  ],
});

export default setup;

const BASE_URL = "GOOGLE_GEMINI_BASE_URL";

/** It reads only the first `.env` that it finds, so a new one must not hide the one with its key. */
function envPath(): string {
  const paths = [setup.folder(), dirname(setup.folder())].map((folder) => join(folder, ".env"));
  return paths.find((path) => exists(undoPathOf(path))) ??
    paths.find((path) => exists(path)) ?? paths[0];
}

function proxy(settings: ExtraFile): Extra {
  return {
    file: { path: envPath(), open: (text) => new EnvDocument(text) },
    settings(document, target) {
      // With no way of signing in chosen, the variable would choose another.
      if (peek(settings, ["security", "auth", "selectedType"]) !== "gemini-api-key") {
        throw new UserError(
          "it takes another address only when it signs in with a Gemini API key",
          "Choose that in its /auth, or use --telemetry in place of --proxy.",
        );
      }
      const current = document.get([BASE_URL]) ?? Deno.env.get(BASE_URL);
      return [{ key: [BASE_URL], value: proxyUrl(target, current, "google") }];
    },
    notes: () => [`It goes around the proxy where a project has a .env, or ${BASE_URL} is set.`],
  };
}

export const extras: ExtrasOf = (project) => {
  const settings = jsonAt(setup.files(project)[0].path);
  return {
    "telemetry": geminiTelemetry(settings),
    "proxy": project ? "a .env in the project would hide the one with your key" : proxy(settings),
    "wrap-mcp": wrapServers(settings),
    "commands": {
      path: (name) => join(dirname(settings.path), "commands", `${name}.toml`),
      text: ({ description, prompt }) =>
        `# ${COMMAND_MARK}\ndescription = ${JSON.stringify(description)}\n` +
        `prompt = ${JSON.stringify(prompt)}\n`,
    },
  };
};

export const launcher: Launcher = {
  headless: (userArgs, session) => [
    ...session ? ["--resume", session] : [],
    "--output-format",
    "stream-json",
    ...userArgs,
  ],
  read(line): RunNews | undefined {
    switch (line.type) {
      case "init":
        return { session: line.session_id };
      case "message":
        return line.role === "assistant"
          ? { hasReplied: true, words: line.content, continues: line.delta }
          : undefined;
      case "tool_use":
        return { hasReplied: true };
      case "result":
        return { error: line.error?.message };
    }
  },
  unknownSession: /Invalid session identifier|No previous sessions/,
  ownVariables: /^(GEMINI|GOOGLE)_/,
  expandsMentions: true,
};

function recordOf(step: RestoredStep): object {
  const { id, at: timestamp } = step;
  if (step.kind !== "tool") {
    const type = step.kind === "prompt" ? "user" : "gemini";
    return { id, timestamp, type, content: [{ text: step.text }] };
  }
  const call = { id: step.callId, name: EARLIER_CALL };
  const result = [{ functionResponse: { ...call, response: { output: step.output } } }];
  const toolCalls = [{ ...call, args: step.input, status: "success", timestamp, result }];
  return { id, timestamp, type: "gemini", content: "", toolCalls };
}

export const resumer: Resumer = {
  command: (session) => ["gemini", "--resume", session],
  // It names a project's folder of logs itself, so it is handed a file, and begins a session from it.
  restore({ id, steps, file }): string[] {
    const [{ at }] = steps;
    const head = { sessionId: id, projectHash: "restored", startTime: at, lastUpdated: at };
    writeNewLog(file, [head, ...steps.map(recordOf)]);
    return ["gemini", "--session-file", file];
  },
};
