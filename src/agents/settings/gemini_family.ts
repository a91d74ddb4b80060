import { dirname, join } from "../../support/paths.ts";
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
import { jsonAt } from "../extras/files.ts";
import type { ClientVersions } from "../versions.ts";
import { type HooksOff, type Layer, managed } from "./switches.ts";

interface FamilyMember {
  title: string;
  executable: string;
  dialect: HookDialect;
  versions: ClientVersions;
  folder(): string;
  /** The folder of its system settings, and how the variables that move those begin. */
  system: { linux: string; darwin: string; variables: string };
  /** `layers` are its settings files, with the one that wins first. */
  hooksOff(layers: Layer[]): HooksOff[];
}

function layersOf({ executable, folder, system }: FamilyMember, project: string): Layer[] {
  const usual = Deno.build.os === "darwin" ? system.darwin : system.linux;
  const settings = Deno.env.get(`${system.variables}_SETTINGS_PATH`) ||
    join(usual, "settings.json");
  const defaults = Deno.env.get(`${system.variables}_DEFAULTS_PATH`) ||
    join(dirname(settings), "system-defaults.json");
  return [
    managed(jsonAt(settings)),
    jsonAt(join(project, `.${executable}`, "settings.json")),
    jsonAt(join(folder(), "settings.json")),
    managed(jsonAt(defaults)),
  ];
}

/** Gemini CLI and its forks keep all in one `settings.json`, and count timeouts in milliseconds. */
export function geminiFamilySetup(client: FamilyMember): AgentSetup {
  const { title, executable, dialect, versions, folder } = client;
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
    versions,
    hooksOff: (project) => client.hooksOff(layersOf(client, project)),
    files(project) {
      const path = join(project ? join(project, `.${executable}`) : folder(), "settings.json");
      return [jsonFile(path, [hooks, serverPart()])];
    },
    notes: () => ["Start a new session, in a folder that it trusts.", NO_WAKE_NOTE],
  };
}
