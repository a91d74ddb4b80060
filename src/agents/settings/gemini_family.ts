// The set-up that Gemini CLI and its forks share.

import { UserError } from "../../support/errors.ts";
import { dirname, join } from "../../support/paths.ts";
import type { HookDialect } from "../dialect.ts";
import { displacedNotes, listenerOf } from "../extras/common.ts";
import { type Extra, type ExtraFile, jsonAt, settingsUnder } from "../extras/extra.ts";
import {
  type AgentSetup,
  commandHook,
  HOOK_TIMEOUT_SECONDS,
  NO_WAKE_NOTE,
  SERVER_NAME,
} from "../setup.ts";
import type { ClientVersions } from "../versions.ts";
import { hooksPart, jsonFile, serverPart } from "./parts.ts";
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

/** As Gemini CLI and its forks take it. */
export function geminiTelemetry(file: ExtraFile): Extra {
  return {
    file,
    settings(document, target) {
      if (document.get(["telemetry", "outfile"])) {
        throw new UserError(
          "it writes its telemetry to a file, and then sends none",
          "Remove telemetry.outfile from its settings, or leave out --telemetry.",
        );
      }
      return settingsUnder(["telemetry"], {
        enabled: true,
        target: "local",
        otlpEndpoint: listenerOf(target),
        otlpProtocol: "http",
        // On by default, and then each event holds a whole request. Its log has the text.
        logPrompts: false,
      });
    },
    notes: (document, target) =>
      displacedNotes(target, document.get(["telemetry", "otlpEndpoint"])),
  };
}
