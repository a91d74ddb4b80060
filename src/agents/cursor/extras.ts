import { join } from "../../support/paths.ts";
import { COMMAND_MARK } from "../extras/command_files.ts";
import type { ExtrasOf } from "../extras/extra.ts";
import { jsonAt } from "../extras/files.ts";
import { wrapServers } from "../extras/wrap_servers.ts";
import setup from "./setup.ts";

export default ((project) => {
  const folder = project ? join(project, ".cursor") : setup.folder();
  return {
    "wrap-mcp": wrapServers(jsonAt(join(folder, "mcp.json"))),
    // Its commands have no front matter.
    "commands": {
      path: (name) => join(folder, "commands", `${name}.md`),
      text: ({ prompt }) => `${prompt}\n\n<!-- ${COMMAND_MARK} -->\n`,
    },
  };
}) satisfies ExtrasOf;
