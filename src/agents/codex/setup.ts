import { join } from "../../support/paths.ts";
import { hooksPart } from "../settings/hooks_part.ts";
import { jsonFile } from "../settings/json_file.ts";
import { type AgentSetup, clientFolder, commandHook, isOurHook } from "../setup.ts";
import { configToml } from "./config_toml.ts";
import dialect from "./hooks.ts";
import { realPlace } from "../../support/git.ts";
import { fieldsOf, stringOf } from "../../support/json_values.ts";
import type { ExtraFile } from "../extras/extra.ts";
import { jsonAt, peek } from "../extras/files.ts";
import { hookWords } from "../settings/hook_line.ts";
import { type HooksOff, managed, switchIn } from "../settings/switches.ts";
import { TomlDocument } from "../settings/toml_document.ts";
import { type ClientVersions, isOlder } from "../versions.ts";

/** The most that Codex allows a hook of these events. */
const SHORT_TIMEOUTS: Record<string, object> = {
  SessionEnd: { timeout: 3 },
  Interrupt: { timeout: 3 },
};

const versions: ClientVersions = {
  oldestTried: "0.124.0",
  eventsSince: {
    SubagentStart: "0.133.0",
    SubagentStop: "0.133.0",
    SessionEnd: "0.145.0",
    Interrupt: "0.150.0",
  },
};

/** From this version on, it runs only the hooks that the user has trusted. */
const ASKS_TRUST_SINCE = "0.129.0";

function tomlAt(path: string): ExtraFile {
  return { path, open: (text) => new TomlDocument(text) };
}

/** The keys under which its config records the trust in each hook of ours in a file. */
function trustKeysIn(path: string): string[] {
  const events = Object.entries(fieldsOf(peek(jsonAt(path), ["hooks"])));
  const listOf = (value: unknown): unknown[] => Array.isArray(value) ? value : [];
  return events.flatMap(([event, groups]) =>
    listOf(groups).flatMap((group, groupAt) =>
      listOf(fieldsOf(group).hooks).flatMap((hook, at) =>
        isOurHook(hookWords(`${fieldsOf(hook).command}`))
          ? [`${path}:${event.replace(/\B[A-Z]/g, "_$&").toLowerCase()}:${groupAt}:${at}`]
          : []
      )
    )
  );
}

function untrustedHooks(folder: string, config: ExtraFile, version?: string): HooksOff[] {
  const recorded = fieldsOf(peek(config, ["hooks", "state"]));
  const states = [setup.folder(), join(folder, ".codex")]
    .flatMap((it) => trustKeysIn(join(it, "hooks.json")))
    .map((key) => fieldsOf(recorded[key] ?? recorded[realPlace(key)]));
  if (states.some(({ enabled }) => enabled === false)) {
    return [{ cause: "one was turned off in /hooks", fix: "Start Codex, and turn it on there." }];
  }
  const asksTrust = version !== undefined && !isOlder(version, ASKS_TRUST_SINCE);
  if (!asksTrust || states.every(({ trusted_hash }) => trusted_hash)) return [];
  const fix = "Start Codex, and trust them in /hooks.";
  return [{ cause: "you have yet to trust them", fix, isUncertain: true }];
}

function hooksOff(folder: string, version?: string): HooksOff[] {
  const requirements = managed(tomlAt("/etc/codex/requirements.toml"));
  const config = tomlAt(join(setup.folder(), "config.toml"));
  const layers = [
    requirements,
    managed(tomlAt("/etc/codex/managed_config.toml")),
    tomlAt(join(folder, ".codex/config.toml")),
    config,
    managed(tomlAt("/etc/codex/config.toml")),
  ];
  const profile = stringOf(peek(config, ["profile"]));
  const tables = [["features"], ...profile ? [["profiles", profile, "features"]] : []];
  const flags = tables.flatMap((table) => [[...table, "hooks"], [...table, "codex_hooks"]]);
  return [
    ...flags.flatMap((key) => switchIn(layers, key, (value) => value === false)),
    ...switchIn([requirements], ["allow_managed_hooks_only"]),
    ...untrustedHooks(folder, config, version),
  ];
}

const hooks = hooksPart({
  dialect,
  versions,
  shape: "nested",
  entry: (registration, event) => ({ ...commandHook(registration), ...SHORT_TIMEOUTS[event] }),
});

const setup: AgentSetup = {
  title: "Codex",
  executables: ["codex"],
  folder: () => clientFolder(".codex", "CODEX_HOME"),
  versions,
  hooksOff,
  files(project) {
    const folder = project ? join(project, ".codex") : setup.folder();
    return [jsonFile(join(folder, "hooks.json"), [hooks]), configToml(join(folder, "config.toml"))];
  },
  notes: () => [
    "Start Codex and trust the new hooks in /hooks. Until then it skips them.",
    "Keep the collector running: it is what wakes an idle session.",
  ],
};

export default setup;
