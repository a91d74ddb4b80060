import { join } from "../../support/paths.ts";
import { markdownCommands } from "../extras/command_files.ts";
import type { ExtrasOf } from "../extras/extra.ts";
import { jsonAt } from "../extras/files.ts";
import { wrapServers } from "../extras/wrap_servers.ts";
import setup from "./setup.ts";

export default ((project) => {
  const config = jsonAt(setup.files(project).at(-1)!.path, { allowTrailingComma: true });
  const folder = project ? join(project, ".opencode") : setup.folder();
  return {
    "proxy": "it has an address for each provider; set options.baseURL yourself",
    "wrap-mcp": wrapServers(config, () => [["mcp"]]),
    "commands": markdownCommands(join(folder, "commands")),
  };
}) satisfies ExtrasOf;
