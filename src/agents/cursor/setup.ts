import { join } from "../../support/paths.ts";
import { hooksPart } from "../settings/hooks_part.ts";
import { jsonFile } from "../settings/json_file.ts";
import { serverPart } from "../settings/server_part.ts";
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
