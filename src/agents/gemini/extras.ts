import { existsSync } from "node:fs";
import { dirname, join } from "../../support/paths.ts";
import { UserError } from "../../support/errors.ts";
import { COMMAND_MARK } from "../extras/command_files.ts";
import type { Extra, ExtraFile, ExtrasOf } from "../extras/extra.ts";
import { jsonAt, peek } from "../extras/files.ts";
import { geminiTelemetry } from "../extras/gemini_telemetry.ts";
import { proxyUrl } from "../extras/listener.ts";
import { undoPathOf } from "../extras/undo_file.ts";
import { wrapServers } from "../extras/wrap_servers.ts";
import { EnvDocument } from "../settings/env_document.ts";
import setup from "./setup.ts";

const BASE_URL = "GOOGLE_GEMINI_BASE_URL";

/** It reads only the first `.env` that it finds, so a new one must not hide the one with its key. */
function envPath(): string {
  const paths = [setup.folder(), dirname(setup.folder())].map((folder) => join(folder, ".env"));
  return paths.find((path) => existsSync(undoPathOf(path))) ??
    paths.find((path) => existsSync(path)) ?? paths[0];
}

function proxy(settings: ExtraFile): Extra {
  return {
    file: { path: envPath(), open: (text) => new EnvDocument(text) },
    settings(document, target) {
      // With no way of signing in chosen, the variable would choose another.
      if (peek(settings, ["security", "auth", "selectedType"]) !== "gemini-api-key") {
        throw new UserError(
          "it takes another address only when it signs in with a Gemini API key",
          "Choose that in its /auth, or use --telemetry in place of --proxy.",
        );
      }
      const current = document.get([BASE_URL]) ?? Deno.env.get(BASE_URL);
      return [{ key: [BASE_URL], value: proxyUrl(target, current, "google") }];
    },
    notes: () => [`It goes around the proxy where a project has a .env, or ${BASE_URL} is set.`],
  };
}

export default ((project) => {
  const settings = jsonAt(setup.files(project)[0].path);
  return {
    "telemetry": geminiTelemetry(settings),
    "proxy": project ? "a .env in the project would hide the one with your key" : proxy(settings),
    "wrap-mcp": wrapServers(settings),
    "commands": {
      path: (name) => join(dirname(settings.path), "commands", `${name}.toml`),
      text: ({ description, prompt }) =>
        `# ${COMMAND_MARK}\ndescription = ${JSON.stringify(description)}\n` +
        `prompt = ${JSON.stringify(prompt)}\n`,
    },
  };
}) satisfies ExtrasOf;
