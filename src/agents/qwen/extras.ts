import { dirname, join } from "../../support/paths.ts";
import { markdownCommands } from "../extras/command_files.ts";
import type { ExtrasOf } from "../extras/extra.ts";
import { jsonAt } from "../extras/files.ts";
import { geminiTelemetry } from "../extras/gemini_telemetry.ts";
import { statusLine } from "../extras/status_line.ts";
import { wrapServers } from "../extras/wrap_servers.ts";
import setup from "./setup.ts";

export default ((project) => {
  const [settings, users] = [project, undefined].map((it) => jsonAt(setup.files(it)[0].path));
  return {
    "telemetry": geminiTelemetry(settings),
    "proxy": "it tells providers apart by their addresses",
    "wrap-mcp": wrapServers(settings),
    "status-line": statusLine(settings, ["ui", "statusLine"], project ? [users] : []),
    "commands": markdownCommands(join(dirname(settings.path), "commands")),
  };
}) satisfies ExtrasOf;
