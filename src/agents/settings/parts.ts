// Our parts of a client's JSON settings: the hooks, and the MCP server.

import type { JSONPath } from "jsonc-parser";
import type { HookDialect } from "../dialect.ts";
import {
  beforeTool,
  isOurHook,
  type Registration,
  SERVER_NAME,
  type SettingsFile,
} from "../setup.ts";
import { type ClientVersions, knowsEvent } from "../versions.ts";
import { hookWords } from "./hook_line.ts";
import { JsonText } from "./json.ts";

/** One thing of ours in a JSON file. */
interface JsonPart {
  holds: string;
  add(json: JsonText, registration: Registration): void;
  remove(json: JsonText): void;
  commands(json: JsonText): string[][];
  events?(json: JsonText): string[];
}

export function jsonFile(
  path: string,
  parts: readonly JsonPart[],
  { allowTrailingComma = false } = {},
): SettingsFile {
  const parse = (text: string): JsonText => new JsonText(text, allowTrailingComma);
  return {
    path,
    holds: parts.map(({ holds }) => holds).join(" and "),
    add(text, registration): string {
      const json = parse(text);
      for (const part of parts) part.add(json, registration);
      return json.text;
    },
    remove(text): string {
      const json = parse(text);
      for (const part of parts) part.remove(json);
      return json.text;
    },
    commands: (text) => parts.flatMap((part) => part.commands(parse(text))),
    events: (text) => parts.flatMap((part) => part.events?.(parse(text)) ?? []),
  };
}

interface HooksLayout {
  dialect: HookDialect;
  versions?: ClientVersions;
  /** `nested` lists hold groups, each with its own `hooks`; `flat` ones hold the hooks. */
  shape: "nested" | "flat";
  /** The hook for one event, or undefined where that event is not wanted. */
  entry(registration: Registration, event: string): object | undefined;
  /** Where the events are. @default ["hooks"] */
  root?(json: JsonText): JSONPath;
  /** The `version` that the file must state. */
  version?: number;
}

function wordsAt(json: JsonText, hook: JSONPath): string[] {
  const command = json.get([...hook, "command"]);
  return typeof command === "string" ? hookWords(command) : [];
}

function childrenOf(json: JsonText, path: JSONPath): JSONPath[] {
  return json.keys(path).map((key) => [...path, key]);
}

/** Our command hooks among the user's own. */
export function hooksPart(layout: HooksLayout): JsonPart {
  const { dialect, shape, entry, root = () => ["hooks"], version } = layout;

  function oursIn(json: JsonText, event: JSONPath): JSONPath[] {
    const items = childrenOf(json, event);
    const hooks = shape === "flat"
      ? items
      : items.flatMap((group) => childrenOf(json, [...group, "hooks"]));
    return hooks.filter((hook) => isOurHook(wordsAt(json, hook)));
  }

  function removeHooks(json: JsonText, hooks: JSONPath[]): void {
    for (const hook of hooks.toReversed()) {
      const isAloneInGroup = shape === "nested" && json.keys(hook.slice(0, -1)).length === 1;
      json.remove(isAloneInGroup ? hook.slice(0, -2) : hook);
    }
  }

  /** An old hook of ours is replaced where it stands: Codex trusts each hook by its position. */
  function setHook(json: JsonText, event: JSONPath, hook: object | undefined): void {
    const ours = oursIn(json, event);
    removeHooks(json, hook ? ours.slice(1) : ours);
    if (!hook) return;
    if (ours.length > 0) json.set(ours[0], hook);
    else json.push(event, shape === "nested" ? { hooks: [hook] } : hook);
  }

  const allOurs = (json: JsonText): JSONPath[] =>
    childrenOf(json, root(json)).flatMap((event) => oursIn(json, event));

  return {
    holds: "hooks",
    add(json, registration): void {
      if (version && json.get(["version"]) === undefined) json.set(["version"], version);
      const events = root(json);
      for (const name of new Set([...Object.keys(dialect.events), ...json.keys(events)])) {
        const isKnown = Object.hasOwn(dialect.events, name) &&
          knowsEvent(layout.versions ?? {}, registration.version, `${name}`);
        const moment = dialect.events[name];
        const own = { ...moment === "before tool" ? beforeTool(registration) : registration };
        const isAroundTool = moment === "before tool" || moment === "tool";
        if (!isAroundTool || !dialect.shortcutTools) delete own.shortcut;
        setHook(json, [...events, name], isKnown ? entry(own, `${name}`) : undefined);
      }
    },
    remove(json): void {
      removeHooks(json, allOurs(json));
      if (version && json.keys([]).length === 1) json.remove(["version"]);
    },
    commands: (json) => allOurs(json).map((hook) => wordsAt(json, hook)),
    events: (json) => allOurs(json).map((hook) => `${hook[root(json).length]}`),
  };
}

/** The command line of an MCP server's entry, whether `command` is a program or a list. */
export function serverCommands(entry: unknown): string[][] {
  const { command, args = [] } = (entry ?? {}) as { command?: unknown; args?: unknown };
  return command ? [[command, args].flat().map(String)] : [];
}

/** Our MCP server's entry. Keys that the user added to it stay. */
export function serverPart(
  entryOf: (words: readonly string[]) => object = ([command, ...args]) => ({ command, args }),
  listKey = "mcpServers",
): JsonPart {
  const path = [listKey, SERVER_NAME];
  return {
    holds: "MCP server",
    add(json, { mcp }): void {
      for (const [key, value] of Object.entries(entryOf(mcp))) json.set([...path, key], value);
    },
    remove: (json) => json.remove(path),
    commands: (json) => serverCommands(json.get(path)),
  };
}
