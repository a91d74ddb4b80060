import { join } from "../../support/paths.ts";
import { jsonFile } from "../settings/json_file.ts";
import { serverPart } from "../settings/server_part.ts";
import { type AgentSetup, clientFolder, NO_WAKE_NOTE } from "../setup.ts";
import { hookFiles } from "./hook_files.ts";

const server = serverPart(([command, ...args]) => ({ type: "stdio", command, args }));

const setup: AgentSetup = {
  title: "Droid",
  executables: ["droid"],
  folder: () => clientFolder(".factory"),
  files(project) {
    const folder = project ? join(project, ".factory") : setup.folder();
    return [...hookFiles(folder), jsonFile(join(folder, "mcp.json"), [server])];
  },
  notes: () => ["Start a new session.", NO_WAKE_NOTE],
};

export default setup;
