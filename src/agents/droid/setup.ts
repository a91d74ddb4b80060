import { join } from "../../support/paths.ts";
import { jsonFile } from "../settings/json_file.ts";
import { serverPart } from "../settings/server_part.ts";
import { type AgentSetup, clientFolder, NO_WAKE_NOTE } from "../setup.ts";
import { hookFiles } from "./hook_files.ts";
import { jsonAt } from "../extras/files.ts";
import { type HooksOff, managed, switchIn } from "../settings/switches.ts";

const server = serverPart(([command, ...args]) => ({ type: "stdio", command, args }));

const MANAGED_SETTINGS = Deno.build.os === "darwin"
  ? "/Library/Application Support/Factory/settings.json"
  : "/etc/factory/settings.json";

/** Its documentation and its users name different places for the switch, so each one counts. */
function hooksOff(folder: string): HooksOff[] {
  const policy = managed(jsonAt(MANAGED_SETTINGS));
  const names = ["settings.local.json", "settings.json", "hooks.json", "hooks/hooks.json"];
  const files = [join(folder, ".factory"), setup.folder()]
    .flatMap((it) => names.map((name) => jsonAt(join(it, name))));
  return [
    ...switchIn([policy, ...files], ["hooksDisabled"]),
    ...switchIn([policy, ...files], ["hooks", "hooksDisabled"]),
    ...switchIn([policy], ["allowManagedHooksOnly"]),
  ];
}

const setup: AgentSetup = {
  title: "Droid",
  executables: ["droid"],
  folder: () => clientFolder(".factory"),
  hooksOff,
  files(project) {
    const folder = project ? join(project, ".factory") : setup.folder();
    return [...hookFiles(folder), jsonFile(join(folder, "mcp.json"), [server])];
  },
  notes: () => ["Start a new session.", NO_WAKE_NOTE],
};

export default setup;
