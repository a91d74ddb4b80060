// How Droid is connected and resumed.

import { readTextIfAny } from "../../support/decode_text.ts";
import { join } from "../../support/paths.ts";
import { wrapServers } from "../extras/common.ts";
import { type ExtrasOf, jsonAt, markdownCommands } from "../extras/extra.ts";
import type { Resumer } from "../resuming.ts";
import { JsonText } from "../settings/json.ts";
import { hooksPart, jsonFile, serverPart } from "../settings/parts.ts";
import { type HooksOff, managed, switchIn } from "../settings/switches.ts";
import {
  type AgentSetup,
  clientFolder,
  commandHook,
  NO_WAKE_NOTE,
  type SettingsFile,
} from "../setup.ts";
import dialect from "./hooks.ts";

// Droid reads `hooks.json`, or else the older `hooks/hooks.json`, with the events at the top. Its
// settings hold hooks too, and those of an event give way to a hooks file's. So ours go where they
// hide none of the user's.

const EVENTS = Object.keys(dialect.events);

interface Place {
  path: string;
  /** Where Droid looks for the events. */
  root: string[];
  /** The keys there, apart from our own hooks. Undefined where there is no such file. */
  keys?: (string | number)[];
  /** It is there only because we made it. */
  isOurs?: boolean;
}

function fileWith({ path, root }: Place, events: readonly string[]): SettingsFile {
  const partAt = (root: string[], wanted: readonly string[]): ReturnType<typeof hooksPart> =>
    hooksPart({
      dialect,
      shape: "nested",
      root: () => root,
      entry: (registration, event) =>
        wanted.includes(event) ? commandHook(registration) : undefined,
    });
  const heeded = partAt(root, events);
  // The first release put ours inside a `hooks` wrapper where it found one, which Droid ignores.
  const parts = root.length > 0 ? [heeded] : [partAt(["hooks"], []), heeded];
  return {
    ...jsonFile(path, parts),
    holds: "hooks",
    isUnwanted: events.length === 0,
    heededCommands: jsonFile(path, [heeded]).commands,
  };
}

function placeAt(path: string, root: string[]): Place {
  try {
    const text = readTextIfAny(path);
    if (text === undefined) return { path, root };
    const rest = new JsonText(fileWith({ path, root }, []).remove(text));
    return { path, root, keys: rest.keys(root), isOurs: rest.keys([]).length === 0 };
  } catch {
    // Whoever edits or checks it says what is wrong with it.
    return { path, root, keys: [] };
  }
}

/** The files that have, or are to have, hooks of ours. The first is for events that are in none. */
function hookFiles(folder: string): SettingsFile[] {
  const [own, older] = ["hooks.json", "hooks/hooks.json"].map((it) =>
    placeAt(join(folder, it), [])
  );
  const settings = ["settings.local.json", "settings.json"]
    .map((name) => placeAt(join(folder, name), ["hooks"]));
  const hooksFile = [own, older].find(({ keys, isOurs }) => keys && !isOurs);
  const usual = hooksFile ?? settings.find(({ keys }) => keys?.length) ?? own;
  const placeOf = (event: string): Place =>
    [usual, ...settings].find(({ keys }) => keys?.includes(event)) ?? usual;
  const others = [own, older, ...settings].filter((place) => place !== usual && place.keys);
  return [usual, ...others].map((place) =>
    fileWith(place, EVENTS.filter((event) => placeOf(event) === place))
  );
}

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

export const extras: ExtrasOf = (project) => {
  const folder = project ? join(project, ".factory") : setup.folder();
  return {
    "wrap-mcp": wrapServers(jsonAt(join(folder, "mcp.json"))),
    "commands": markdownCommands(join(folder, "commands")),
  };
};

export const resumer: Resumer = { command: (session) => ["droid", "--resume", session] };
