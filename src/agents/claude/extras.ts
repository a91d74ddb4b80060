import { join } from "../../support/paths.ts";
import { UserError } from "../../support/errors.ts";
import { markdownCommands } from "../extras/command_files.ts";
import type { Extra, ExtraFile, ExtrasOf } from "../extras/extra.ts";
import { jsonAt, peek, settingsUnder } from "../extras/files.ts";
import { displacedNotes, listenerOf, proxyUrl } from "../extras/listener.ts";
import { statusLine } from "../extras/status_line.ts";
import { wrapServers } from "../extras/wrap_servers.ts";
import { fieldsOf } from "../../support/json_values.ts";
import type { Key, SettingsDocument } from "../settings/document.ts";
import setup from "./setup.ts";

const CLOUDS = ["CLAUDE_CODE_USE_BEDROCK", "CLAUDE_CODE_USE_VERTEX", "CLAUDE_CODE_USE_FOUNDRY"];

/** A variable as a session would have it: settings win over the shell. */
type Variable = (document: SettingsDocument, name: string) => unknown;

/** Only the logs' own variables are set, so that metrics and traces go where they went. */
function telemetry(file: ExtraFile, variable: Variable): Extra {
  return {
    file,
    settings: (_, target) =>
      settingsUnder(["env"], {
        CLAUDE_CODE_ENABLE_TELEMETRY: "1",
        OTEL_LOGS_EXPORTER: "otlp",
        OTEL_EXPORTER_OTLP_LOGS_PROTOCOL: "http/protobuf",
        OTEL_EXPORTER_OTLP_LOGS_ENDPOINT: `${listenerOf(target)}/v1/logs`,
      }),
    notes(document, target): string[] {
      if (!variable(document, "OTEL_LOGS_EXPORTER")) return [];
      const endpoint = variable(document, "OTEL_EXPORTER_OTLP_LOGS_ENDPOINT") ??
        variable(document, "OTEL_EXPORTER_OTLP_ENDPOINT");
      return displacedNotes(target, endpoint);
    },
  };
}

function proxy(file: ExtraFile, variable: Variable): Extra {
  return {
    file,
    settings(document, target) {
      const cloud = CLOUDS.find((name) => /^(1|true)$/i.test(`${variable(document, name)}`));
      if (cloud) {
        throw new UserError(
          `with ${cloud} it does not call Anthropic's API`,
          "Use --telemetry in place of --proxy.",
        );
      }
      const current = variable(document, "ANTHROPIC_BASE_URL");
      return settingsUnder(["env"], {
        ANTHROPIC_BASE_URL: proxyUrl(target, current, "anthropic"),
        // It would take the proxy for a gateway that lacks this, and send every tool every time.
        ...!current && !variable(document, "ENABLE_TOOL_SEARCH") && { ENABLE_TOOL_SEARCH: "true" },
      });
    },
    notes: () => [
      "This turns off its Remote Control, which needs a direct connection to Anthropic. " +
      "To keep that, use --telemetry in place of --proxy.",
    ],
  };
}

/** `.claude.json` has the user's servers, and those that they keep for single projects. */
function serverLists(document: SettingsDocument): Key[] {
  const projects = Object.entries(fieldsOf(document.get(["projects"])))
    .filter(([, it]) => Object.keys(fieldsOf(fieldsOf(it).mcpServers)).length > 0);
  return [["mcpServers"], ...projects.map(([folder]) => ["projects", folder, "mcpServers"])];
}

export default ((project) => {
  const [settings, servers] = setup.files(project).map(({ path }) => jsonAt(path));
  const folder = project ? join(project, ".claude") : setup.folder();
  const hidden = project
    ? [folder, setup.folder()].map((it) => jsonAt(join(it, "settings.json")))
    : [];
  const variable: Variable = (document, name) =>
    document.get(["env", name]) ?? hidden.map((it) => peek(it, ["env", name])).find(Boolean) ??
      Deno.env.get(name);
  return {
    "telemetry": telemetry(settings, variable),
    "proxy": proxy(settings, variable),
    "wrap-mcp": wrapServers(servers, serverLists),
    "status-line": statusLine(settings, ["statusLine"], hidden),
    "commands": markdownCommands(join(folder, "commands"), ["disable-model-invocation: true"]),
  };
}) satisfies ExtrasOf;
