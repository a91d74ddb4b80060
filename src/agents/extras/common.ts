// The parts of the extras that several clients share: the collector's address, the status line and
// the MCP proxy.

import { UserError } from "../../support/errors.ts";
import { fieldsOf, stringOf } from "../../support/json_values.ts";
import { basename } from "../../support/paths.ts";
import { joinWords, splitWords } from "../../support/shell_words.ts";
import type { Key, SettingsDocument } from "../settings/document.ts";
import { SERVER_NAME } from "../setup.ts";
import {
  type Extra,
  type ExtraFile,
  peek,
  type Setting,
  settingsUnder,
  type Target,
} from "./extra.ts";

export function listenerOf({ listener }: Target): string {
  if (listener) return listener;
  throw new UserError(
    "the config has no activity.listen with a fixed port",
    'Add activity: { listen: "127.0.0.1:4318" } to it, then run the command again.',
  );
}

/** An address without the login or query that it may hold. */
function shown(address: string): string {
  const url = URL.parse(address);
  return url?.host ? `${url.protocol}//${url.host}${url.pathname}`.replace(/\/$/, "") : "elsewhere";
}

/**
 * Where the API proxy leads to `current`, the base URL that the user has set, or with none to
 * `usual`: an upstream's name, and any path under it. A key must reach no other host than before.
 */
export function proxyUrl(target: Target, current: unknown, usual: string): string {
  const proxy = `${listenerOf(target)}/proxy/`;
  if (typeof current !== "string" || current === "") return proxy + usual;
  const address = current.replace(/\/*$/, "/");
  // A session that goes through the proxy may be the one that runs `connect`.
  if (address.startsWith(proxy)) return current;
  const [match] = Object.entries(target.upstreams)
    .map(([name, url]) => ({ name, base: url.replace(/\/*$/, "/") }))
    .filter(({ base }) => address.startsWith(base))
    .sort((a, b) => b.base.length - a.base.length);
  if (match) return `${proxy}${match.name}/${address.slice(match.base.length)}`.slice(0, -1);
  throw new UserError(
    `it sends its requests to ${shown(current)}, which is not one of activity.upstreams`,
    `Add upstreams: { gateway: "${shown(current)}" } under activity, then run the command again.`,
  );
}

/** A setting that leads to the API proxy, for where that listens now. */
export function atListener({ key, value }: Setting, target: Target): Setting {
  return { key, value: `${value}`.replace(/^http:\/\/[^/]+(?=\/proxy\/)/, listenerOf(target)) };
}

/** A client has one place for its telemetry, so ours takes that of any other. */
export function displacedNotes(target: Target, current: unknown): string[] {
  if (typeof current !== "string" || current.startsWith(listenerOf(target))) return [];
  return [
    `Its telemetry went to ${shown(current)}, which gets none until you disconnect. ` +
    "activity.export can pass sessions on.",
  ];
}

/** The user's own command in a status line. Undefined where it is all ours. */
function ownCommand(command: string | undefined): string | undefined {
  const words = splitWords(command ?? "");
  if (words[1] !== "status" || words[2] !== "--line") return command;
  return words.at(-2) === "--after" ? words.at(-1) : undefined;
}

/** Shows our line after the user's own: the one in `file`, or else the first that it would hide. */
export function statusLine(file: ExtraFile, key: Key, hidden: ExtraFile[] = []): Extra {
  return {
    file,
    ownPart: (document, key) =>
      key.at(-1) === "command" ? ownCommand(stringOf(document.get(key))) : undefined,
    settings(document, { program, inboxFlags, configFlags }) {
      const line = fieldsOf(document.get(key) ?? hidden.map((it) => peek(it, key)).find(Boolean));
      if ((line.type ?? "command") !== "command") {
        throw new UserError(
          "its status line is not a command, so ours cannot be added to it",
          `Remove ${key.join(".")} from its settings, or leave out --status-line.`,
        );
      }
      const own = ownCommand(stringOf(line.command));
      const words = [program, "status", "--line", ...inboxFlags, ...configFlags];
      const command = joinWords(own ? [...words, "--after", own] : words);
      return settingsUnder(key, { type: "command", command });
    },
  };
}

const STDIO_TYPES: unknown[] = [undefined, "stdio", "local"];

/** A server's command line, whether `command` is a program or a list. Empty for a remote one. */
function wordsOf(entry: unknown): string[] {
  const { type, command, args = [] } = fieldsOf(entry);
  const words = [command, args].flat();
  const isStdio = STDIO_TYPES.includes(type) && words.every((word) => typeof word === "string");
  return isStdio ? words : [];
}

function isOurs([program]: string[], target?: Target): boolean {
  return program === target?.program || basename(program).startsWith(SERVER_NAME);
}

function wrap(key: Key, entry: unknown, target: Target): Setting[] {
  const [name, words] = [key.at(-1)!, wordsOf(entry)];
  if (!words[0] || name === SERVER_NAME || isOurs(words, target)) return [];
  const args = ["proxy", "--name", name, ...target.configFlags, "--", ...words];
  if (Array.isArray(fieldsOf(entry).command)) {
    return [{ key: [...key, "command"], value: [target.program, ...args] }];
  }
  return [
    { key: [...key, "command"], value: target.program },
    { key: [...key, "args"], value: args },
  ];
}

function ownPart(document: SettingsDocument, key: Key): unknown {
  const entry = document.get(key.slice(0, -1));
  const words = wordsOf(entry);
  if (words[1] !== "proxy" || !words.includes("--")) return document.get(key);
  const own = words.slice(words.indexOf("--") + 1);
  if (Array.isArray(fieldsOf(entry).command)) return own;
  return key.at(-1) === "command" ? own[0] : own.slice(1);
}

/** Puts the MCP proxy before each stdio server in the lists that `listsIn` names. */
export function wrapServers(
  file: ExtraFile,
  listsIn: (document: SettingsDocument) => Key[] = () => [["mcpServers"]],
): Extra {
  const settings = (document: SettingsDocument, target: Target): Setting[] =>
    listsIn(document).flatMap((list) =>
      Object.entries(fieldsOf(document.get(list)))
        .flatMap(([name, entry]) => wrap([...list, name], entry, target))
    );
  return {
    file,
    settings,
    ownPart,
    notes(document, target): string[] {
      const names = new Set(settings(document, target).map(({ key }) => key.at(-2)));
      if (names.size === 0) return ["It has no stdio MCP server to wrap."];
      return [`Wrapped: ${[...names].join(", ")}. Run connect again when you add a server.`];
    },
  };
}
