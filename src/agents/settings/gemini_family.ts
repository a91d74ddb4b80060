import { join } from "../../support/paths.ts";
import type { HookDialect } from "../dialect.ts";
import {
  type AgentSetup,
  commandHook,
  HOOK_TIMEOUT_SECONDS,
  NO_WAKE_NOTE,
  SERVER_NAME,
} from "../setup.ts";
import { hooksPart } from "./hooks_part.ts";
import { jsonFile } from "./json_file.ts";
import { serverPart } from "./server_part.ts";

/** Gemini CLI and its forks keep all in one `settings.json`, and count timeouts in milliseconds. */
export function geminiFamilySetup(
  client: { title: string; executable: string; dialect: HookDialect; folder(): string },
): AgentSetup {
  const { title, executable, dialect, folder } = client;
  const hooks = hooksPart({
    dialect,
    shape: "nested",
    entry: (registration) => ({
      name: SERVER_NAME,
      ...commandHook(registration),
      timeout: (registration.timeout ?? HOOK_TIMEOUT_SECONDS) * 1000,
    }),
  });
  return {
    title,
    executables: [executable],
    folder,
    files(project) {
      const path = join(project ? join(project, `.${executable}`) : folder(), "settings.json");
      return [jsonFile(path, [hooks, serverPart()])];
    },
    notes: () => ["Start a new session, in a folder that it trusts.", NO_WAKE_NOTE],
  };
}
