import { join } from "../../support/paths.ts";
import { hookLine } from "../settings/hook_line.ts";
import { hooksPart } from "../settings/hooks_part.ts";
import { jsonFile } from "../settings/json_file.ts";
import { serverPart } from "../settings/server_part.ts";
import { type AgentSetup, clientFolder, HOOK_TIMEOUT_SECONDS, NO_WAKE_NOTE } from "../setup.ts";
import dialect from "./hooks.ts";

const hooks = hooksPart({
  dialect,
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
