// How OpenCode is connected, launched and resumed.

import { UserError } from "../../support/errors.ts";
import { exists } from "../../support/files.ts";
import { findProgram } from "../../support/find_program.ts";
import { xdgHome } from "../../support/folders.ts";
import { assetUrl } from "../../support/own_files.ts";
import { join } from "../../support/paths.ts";
import { safeLine } from "../../support/terminal.ts";
import { wrapServers } from "../extras/common.ts";
import { type ExtrasOf, jsonAt, markdownCommands } from "../extras/extra.ts";
import type { Launcher } from "../launching.ts";
import {
  EARLIER_CALL,
  type Restored,
  type RestoredStep,
  type Resumer,
  writeNewLog,
} from "../resuming.ts";
import { jsonFile, serverPart } from "../settings/parts.ts";
import { switchInShell } from "../settings/switches.ts";
import type { AgentSetup, SettingsFile } from "../setup.ts";

const COMMAND_LINE = /^const HOOK = (\[.*\]);\r?$/m;
const GUARD_TIMEOUT = /(?<=^const GUARD_TIMEOUT_SECONDS = )\d+/m;

function pluginFile(path: string): SettingsFile {
  function commands(text: string): string[][] {
    const words = COMMAND_LINE.exec(text)?.[1];
    if (!words) return [];
    const [hook, timeout] = [JSON.parse(words), GUARD_TIMEOUT.exec(text)?.[0]];
    return timeout ? [hook, [...hook, "--timeout", timeout]] : [hook];
  }
  return {
    path,
    holds: "plugin",
    add(text, { hook, guardTimeout }): string {
      if (text !== "" && commands(text).length === 0) throw new SyntaxError("it is not our plugin");
      const plugin = Deno.readTextFileSync(assetUrl("./plugin.js", import.meta.url));
      return plugin.replace(COMMAND_LINE, () => `const HOOK = ${JSON.stringify(hook)};`)
        .replace(GUARD_TIMEOUT, (usual) => `${guardTimeout ?? usual}`);
    },
    remove: () => "",
    commands,
  };
}

const server = serverPart((command) => ({ type: "local", command }), "mcp");

const setup: AgentSetup = {
  title: "OpenCode",
  executables: ["opencode"],
  folder: () => join(xdgHome("CONFIG"), "opencode"),
  hooksOff: () => switchInShell("OPENCODE_PURE"),
  files(project) {
    const folder = project ? join(project, ".opencode") : setup.folder();
    const config = join(project ?? folder, "opencode.json");
    return [
      pluginFile(join(folder, "plugins/agent-watcher.js")),
      jsonFile(exists(config + "c") && !exists(config) ? config + "c" : config, [server], {
        allowTrailingComma: true,
      }),
    ];
  },
  notes: () => ["Restart OpenCode. After its first prompt, a ping wakes an idle session."],
};

export default setup;

export const extras: ExtrasOf = (project) => {
  const config = jsonAt(setup.files(project).at(-1)!.path, { allowTrailingComma: true });
  const folder = project ? join(project, ".opencode") : setup.folder();
  return {
    "proxy": "it has an address for each provider; set options.baseURL yourself",
    "wrap-mcp": wrapServers(config, () => [["mcp"]]),
    "commands": markdownCommands(join(folder, "commands")),
  };
};

export const launcher: Launcher = {
  headless: (userArgs, session) => [
    "run",
    ...session ? ["--session", session] : [],
    "--format",
    "json",
    ...userArgs,
  ],
  read: ({ type, sessionID, part, error }) => ({
    session: sessionID,
    hasReplied: type === "text" || type === "tool_use",
    words: type === "text" ? part.text : undefined,
    error: error?.data?.message ?? error?.name,
  }),
  unknownSession: /Session not found/,
  ownVariables: /^(OPENCODE|ANTHROPIC|OPENAI|OPENROUTER|GEMINI|GOOGLE)_/,
};

const NO_TOKENS = { input: 0, output: 0, reasoning: 0, cache: { read: 0, write: 0 } };

function partOf(step: RestoredStep, time: number): object {
  if (step.kind !== "tool") return { type: "text", text: step.text };
  const { callId: callID, input, output } = step;
  const state = { status: "completed", input, output, title: input.tool, metadata: {} };
  return {
    type: "tool",
    tool: EARLIER_CALL,
    callID,
    state: { ...state, time: { start: time, end: time } },
  };
}

/** The form of `opencode export`. */
function documentOf(sessionID: string, { folder, model, provider, steps }: Restored): object {
  const choice = { providerID: provider, modelID: model };
  let parentID: string;
  const messages = steps.map((step, at) => {
    // Messages are ordered by id, and these must come before any that the client makes.
    const name = `${String(at).padStart(12, "0")}${sessionID.slice(-14)}`;
    const id = `msg_${name}`;
    const created = Date.parse(step.at);
    if (step.kind === "prompt") parentID = id;
    const info = step.kind === "prompt" ? { role: "user", time: { created }, model: choice } : {
      role: "assistant",
      time: { created, completed: created },
      parentID,
      ...choice,
      mode: "build",
      path: { cwd: folder, root: folder },
      cost: 0,
      tokens: NO_TOKENS,
      finish: step.kind === "tool" ? "tool-calls" : "stop",
    };
    return {
      info: { id, sessionID, agent: "build", ...info },
      parts: [{ id: `prt_${name}`, sessionID, messageID: id, ...partOf(step, created) }],
    };
  });
  const info = {
    id: sessionID,
    slug: "restored",
    projectID: "global",
    directory: folder,
    title: "A shared session",
    version: "0.0.0",
    time: { created: Date.parse(steps[0].at), updated: Date.now() },
  };
  return { info, messages };
}

const command = (session: string): string[] => ["opencode", "--session", session];

export const resumer: Resumer = {
  command,
  // Its sessions are in a database, which only it writes.
  async restore(restored): Promise<string[]> {
    const { id, folder, file } = restored;
    const session = `ses_${id.replaceAll("-", "").slice(0, 26)}`;
    if (!findProgram("opencode")) throw new UserError("opencode is not on PATH", "Install it.");
    writeNewLog(file, [documentOf(session, restored)]);
    const options = { args: ["import", file], cwd: folder, env: { PWD: folder } };
    const { success, stderr } = await new Deno.Command("opencode", options).output();
    if (success) return command(session);
    throw new UserError(
      `opencode import failed: ${safeLine(new TextDecoder().decode(stderr), 500)}`,
    );
  },
};
