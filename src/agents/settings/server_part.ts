import { SERVER_NAME } from "../setup.ts";
import type { JsonPart } from "./json_file.ts";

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
