import { join } from "../../support/paths.ts";
import { markdownCommands } from "../extras/command_files.ts";
import type { ExtrasOf } from "../extras/extra.ts";
import { jsonAt } from "../extras/files.ts";
import { wrapServers } from "../extras/wrap_servers.ts";
import setup from "./setup.ts";

export default ((project) => {
  const folder = project ? join(project, ".factory") : setup.folder();
  return {
    "wrap-mcp": wrapServers(jsonAt(join(folder, "mcp.json"))),
    "commands": markdownCommands(join(folder, "commands")),
  };
}) satisfies ExtrasOf;
