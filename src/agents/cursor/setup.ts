// How Cursor is connected and resumed.

import { join } from "../../support/paths.ts";
import { wrapServers } from "../extras/common.ts";
import { COMMAND_MARK, type ExtrasOf, jsonAt } from "../extras/extra.ts";
import type { Resumer } from "../resuming.ts";
import { hooksPart, jsonFile, serverPart } from "../settings/parts.ts";
import { type AgentSetup, clientFolder, commandHook, NO_WAKE_NOTE } from "../setup.ts";
import dialect from "./hooks.ts";

const hooks = hooksPart({
  dialect,
  shape: "flat",
  version: 1,
  // `preToolUse` must allow or deny each call, and without guards neither is ours to say.
  entry: (registration, event) =>
    event === "preToolUse" && !registration.guardTimeout ? undefined : commandHook(registration),
});

const setup: AgentSetup = {
  title: "Cursor",
  executables: ["cursor", "cursor-agent"],
  folder: () => clientFolder(".cursor"),
  files(project) {
    const folder = project ? join(project, ".cursor") : setup.folder();
    return [
      jsonFile(join(folder, "hooks.json"), [hooks]),
      jsonFile(join(folder, "mcp.json"), [serverPart()]),
    ];
  },
  notes: () => ["Restart Cursor, and enable the MCP server if it asks.", NO_WAKE_NOTE],
};

export default setup;

export const extras: ExtrasOf = (project) => {
  const folder = project ? join(project, ".cursor") : setup.folder();
  return {
    "wrap-mcp": wrapServers(jsonAt(join(folder, "mcp.json"))),
    // Its commands have no front matter.
    "commands": {
      path: (name) => join(folder, "commands", `${name}.md`),
      text: ({ prompt }) => `${prompt}\n\n<!-- ${COMMAND_MARK} -->\n`,
    },
  };
};

// Its CLI is also installed as `agent`, a name that other programs have too.
export const resumer: Resumer = { command: (session) => ["cursor-agent", "--resume", session] };
