import { existsSync } from "node:fs";
import { join } from "node:path";
import { hooksPart } from "../settings/hooks_part.ts";
import { jsonFile } from "../settings/json_file.ts";
import { serverPart } from "../settings/server_part.ts";
import {
  type AgentSetup,
  clientFolder,
  commandHook,
  NO_WAKE_NOTE,
  type SettingsFile,
} from "../setup.ts";
import dialect from "./hooks.ts";

const hooks = { dialect, shape: "nested", entry: commandHook } as const;

/** Droid reads hooks from its settings only while there is no `hooks.json`, so making one could hide some. */
function hooksFile(folder: string): SettingsFile {
  const [own, settings] = [join(folder, "hooks.json"), join(folder, "settings.json")];
  const usesSettings = !existsSync(own) && existsSync(settings) &&
    Deno.readTextFileSync(settings).includes('"hooks"');
  if (usesSettings) return jsonFile(settings, [hooksPart(hooks)]);
  // Recent versions want the events at the top, older ones under `hooks`.
  return jsonFile(own, [
    hooksPart({ ...hooks, root: (json) => json.get(["hooks"]) ? ["hooks"] : [] }),
  ]);
}

const server = serverPart(([command, ...args]) => ({ type: "stdio", command, args }));

const setup: AgentSetup = {
  title: "Droid",
  executables: ["droid"],
  folder: () => clientFolder(".factory"),
  files(project) {
    const folder = project ? join(project, ".factory") : setup.folder();
    return [hooksFile(folder), jsonFile(join(folder, "mcp.json"), [server])];
  },
  notes: () => ["Start a new session.", NO_WAKE_NOTE],
};

export default setup;
