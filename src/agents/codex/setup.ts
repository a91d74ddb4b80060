// How Codex is connected, launched and resumed.

import { nodeCrypto } from "../../support/crypto.ts";
import { UserError } from "../../support/errors.ts";
import { realPlace } from "../../support/git.ts";
import { type Fields, fieldsOf, listOf, stringOf } from "../../support/json_values.ts";
import { join } from "../../support/paths.ts";
import { displacedNotes, listenerOf, proxyUrl, wrapServers } from "../extras/common.ts";
import { type Extra, type ExtraFile, type ExtrasOf, jsonAt, peek } from "../extras/extra.ts";
import type { Launcher, RunNews } from "../launching.ts";
import { filesUnder } from "../log_files.ts";
import {
  EARLIER_CALL,
  newLogFolder,
  type RestoredStep,
  type Resumer,
  writeNewLog,
} from "../resuming.ts";
import type { SettingsDocument } from "../settings/document.ts";
import { hookWords } from "../settings/hook_line.ts";
import { hooksPart, jsonFile } from "../settings/parts.ts";
import { type HooksOff, managed, switchIn } from "../settings/switches.ts";
import { TomlDocument } from "../settings/toml.ts";
import { type AgentSetup, clientFolder, commandHook, isOurHook } from "../setup.ts";
import { type ClientVersions, isOlder } from "../versions.ts";
import { configToml } from "./config_toml.ts";
import dialect from "./hooks.ts";
import reader from "./log.ts";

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

interface TrustRecord {
  key: string;
  hash: string;
}

/** Codex records its trust in a hook under the hook's place, with a hash of what it runs. */
function trustRecordOf(path: string, event: string, place: string, hook: Fields): TrustRecord {
  const event_name = event.replace(/\B[A-Z]/g, "_$&").toLowerCase();
  const { command, timeout, type } = hook;
  const identity = JSON.stringify({
    event_name,
    hooks: [{ async: false, command, timeout, type }],
  });
  const hash = nodeCrypto().createHash("sha256").update(identity).digest("hex");
  return { key: `${path}:${event_name}:${place}`, hash: `sha256:${hash}` };
}

/** What its config holds once each hook of ours in a file is trusted. */
function trustRecordsFor(path: string): TrustRecord[] {
  const events = Object.entries(fieldsOf(peek(jsonAt(path), ["hooks"])));
  return events.flatMap(([event, groups]) =>
    listOf(groups).flatMap((group, groupAt) =>
      listOf(group.hooks).flatMap((hook, at) =>
        isOurHook(hookWords(`${hook.command}`))
          ? [trustRecordOf(path, event, `${groupAt}:${at}`, hook)]
          : []
      )
    )
  );
}

function untrustedHooks(folder: string, config: ExtraFile, version?: string): HooksOff[] {
  const recorded = fieldsOf(peek(config, ["hooks", "state"]));
  const states = [setup.folder(), join(folder, ".codex")]
    .flatMap((it) => trustRecordsFor(join(it, "hooks.json")))
    .map(({ key, hash }) => {
      const { enabled, trusted_hash } = fieldsOf(recorded[key] ?? recorded[realPlace(key)]);
      return { enabled, wasTrusted: Boolean(trusted_hash), isSame: trusted_hash === hash };
    });
  if (states.some(({ enabled }) => enabled === false)) {
    return [{ cause: "one was turned off in /hooks", fix: "Start Codex, and turn it on there." }];
  }
  if (version === undefined || isOlder(version, ASKS_TRUST_SINCE)) return [];
  // Where no hash fits, this version may hash in another way, so only a missing one counts.
  const canCompare = states.some(({ isSame }) => isSame);
  if (states.every(({ isSame, wasTrusted }) => canCompare ? isSame : wasTrusted)) return [];
  const fix = "Start Codex, and trust them in /hooks.";
  return [{ cause: "you have yet to trust them as they are now", fix, isUncertain: true }];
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

function tomlAt(path: string): ExtraFile {
  return { path, open: (text) => new TomlDocument(text) };
}

export const extras: ExtrasOf = (project) => {
  const path = join(project ? join(project, ".codex") : setup.folder(), "config.toml");
  const file = tomlAt(path);
  return {
    "telemetry": project ? NOT_IN_PROJECT : telemetry(file),
    "proxy": project ? NOT_IN_PROJECT : proxy(file),
    "wrap-mcp": wrapServers(file, () => [["mcp_servers"]]),
    "status-line": "its status line runs no command",
  };
};

export const launcher: Launcher = {
  // `resume` itself refuses most options, such as `--sandbox`, so they come before it.
  headless: (userArgs, session) => [
    "exec",
    ...userArgs,
    "--json",
    ...session ? ["resume", session] : [],
    "-",
  ],
  read({ type, thread_id, item, error }): RunNews | undefined {
    if (type === "thread.started") return { session: thread_id };
    if (type === "turn.failed") return { error: error.message };
    // An item of the type `error` is a mere warning.
    if (!item || item.type === "error") return undefined;
    return { hasReplied: true, words: item.type === "agent_message" ? item.text : undefined };
  },
  unknownSession: /no rollout found/,
  ownVariables: /^(CODEX|OPENAI)_/,
};

/** The model reads the items, and the terminal shows the events. */
function recordsOf(step: RestoredStep): object[] {
  const timestamp = step.at;
  const item = (payload: object): object => ({ timestamp, type: "response_item", payload });
  if (step.kind === "tool") {
    const { callId: call_id, input, output } = step;
    return [
      item({
        type: "function_call",
        name: EARLIER_CALL,
        arguments: JSON.stringify(input),
        call_id,
      }),
      item({ type: "function_call_output", call_id, output }),
    ];
  }
  const [role, part, event] = step.kind === "prompt"
    ? ["user", "input_text", "user_message"]
    : ["assistant", "output_text", "agent_message"];
  return [
    item({ type: "message", role, content: [{ type: part, text: step.text }] }),
    { timestamp, type: "event_msg", payload: { type: event, message: step.text } },
  ];
}

const command = (session: string): string[] => ["codex", "resume", session];

export const resumer: Resumer = {
  command,
  restore({ id, folder, steps }): string[] {
    const { path, depth } = newLogFolder(reader);
    if (filesUnder(path, depth).some((log) => log.includes(id))) return command(id);
    const [{ at: timestamp }] = steps;
    const payload = {
      id,
      timestamp,
      cwd: folder,
      originator: "agent-watcher",
      cli_version: "0.0.0",
      source: "cli",
    };
    const day = timestamp.slice(0, 10).replaceAll("-", "/");
    const name = `rollout-${timestamp.slice(0, 19).replaceAll(":", "-")}-${id}.jsonl`;
    writeNewLog(`${path}/${day}/${name}`, [
      { timestamp, type: "session_meta", payload },
      ...steps.flatMap(recordsOf),
    ]);
    return command(id);
  },
};
