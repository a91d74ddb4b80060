import { join } from "../../support/paths.ts";
import { COMMAND_MARK } from "../extras/command_files.ts";
import type { ExtrasOf } from "../extras/extra.ts";
import { jsonAt } from "../extras/files.ts";
import { statusLine } from "../extras/status_line.ts";
import { wrapServers } from "../extras/wrap_servers.ts";
import setup from "./setup.ts";

export default ((project) => {
  const folder = project ? join(project, ".github") : setup.folder();
  return {
    "telemetry": "it takes the address only from $OTEL_EXPORTER_OTLP_ENDPOINT",
    "wrap-mcp": wrapServers(jsonAt(join(folder, project ? "mcp.json" : "mcp-config.json"))),
    "status-line": project
      ? "its status line is the user's, not a project's"
      : statusLine(jsonAt(join(folder, "settings.json")), ["statusLine"]),
    // Its slash commands are skills.
    "commands": {
      path: (name) => join(folder, "skills", name, "SKILL.md"),
      text: ({ name, description, prompt }) =>
        `---\n# ${COMMAND_MARK}\nname: ${name}\ndescription: ${description}\n` +
        `disable-model-invocation: true\n---\n${prompt}\n`,
    },
  };
}) satisfies ExtrasOf;
