import { join } from "../../support/paths.ts";
import type { Extra, ExtraFile, ExtrasOf } from "../extras/extra.ts";
import { jsonAt, peek } from "../extras/files.ts";
import { displacedNotes, listenerOf, proxyUrl } from "../extras/listener.ts";
import { wrapServers } from "../extras/wrap_servers.ts";
import { stringOf } from "../../support/json_values.ts";
import { UserError } from "../../support/errors.ts";
import type { SettingsDocument } from "../settings/document.ts";
import { TomlDocument } from "../settings/toml_document.ts";
import setup from "./setup.ts";

const EXPORTER = ["otel", "exporter"];
const ENDPOINT = [...EXPORTER, "otlp-http", "endpoint"];
const CHATGPT_API = "https://chatgpt.com/backend-api/codex";
const NOT_IN_PROJECT = "it ignores that setting in a project's config";

function telemetry(file: ExtraFile): Extra {
  return {
    file,
    settings(document, target) {
      if (document.get([...EXPORTER, "otlp-grpc"])) {
        throw new UserError(
          "it sends its telemetry over gRPC, and can have only one exporter",
          "Remove otel.exporter from its config.toml, or leave out --telemetry.",
        );
      }
      const endpoint = `${listenerOf(target)}/v1/logs`;
      if (document.get(ENDPOINT)) return [{ key: ENDPOINT, value: endpoint }];
      return [{ key: EXPORTER, value: { "otlp-http": { endpoint, protocol: "binary" } } }];
    },
    notes: (document, target) => displacedNotes(target, document.get(ENDPOINT)),
  };
}

/** Undefined where it has not signed in, or keeps that in the keyring. */
function usesChatGpt(): boolean | undefined {
  const login = jsonAt(join(setup.folder(), "auth.json"));
  const mode = stringOf(peek(login, ["auth_mode"]));
  if (mode) return mode !== "apikey";
  return peek(login, ["OPENAI_API_KEY"]) ? false : peek(login, ["tokens"]) ? true : undefined;
}

function baseUrlKey(document: SettingsDocument): string[] {
  const provider = stringOf(document.get(["model_provider"])) ?? "openai";
  if (provider === "openai") return ["openai_base_url"];
  if (document.get(["model_providers", provider])) return ["model_providers", provider, "base_url"];
  throw new UserError(`its provider "${provider}" has no address to change`, "Use --telemetry.");
}

function proxy(file: ExtraFile): Extra {
  return {
    file,
    settings(document, target) {
      const key = baseUrlKey(document);
      const current = document.get(key) ?? (usesChatGpt() ? CHATGPT_API : undefined);
      return [{ key, value: proxyUrl(target, current, "openai/v1") }];
    },
    notes: (document) =>
      document.get(baseUrlKey(document)) || usesChatGpt() !== undefined ? [] : [
        "This is for an API key. If you sign in with ChatGPT, run: " +
        "agent-watcher disconnect codex --proxy",
      ],
  };
}

export default ((project) => {
  const path = join(project ? join(project, ".codex") : setup.folder(), "config.toml");
  const file: ExtraFile = { path, open: (text) => new TomlDocument(text) };
  return {
    "telemetry": project ? NOT_IN_PROJECT : telemetry(file),
    "proxy": project ? NOT_IN_PROJECT : proxy(file),
    "wrap-mcp": wrapServers(file, () => [["mcp_servers"]]),
    "status-line": "its status line runs no command",
  };
}) satisfies ExtrasOf;
