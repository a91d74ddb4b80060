import { basename } from "../../support/paths.ts";
import { fieldsOf } from "../../support/json_values.ts";
import type { Key, SettingsDocument } from "../settings/document.ts";
import { SERVER_NAME } from "../setup.ts";
import type { Extra, ExtraFile, Setting, Target } from "./extra.ts";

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
