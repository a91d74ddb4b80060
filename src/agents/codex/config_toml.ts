import { isDeepStrictEqual } from "node:util";
import { parse, stringify, TomlError } from "smol-toml";
import { serverCommands } from "../settings/parts.ts";
import { SERVER_NAME, type SettingsFile } from "../setup.ts";

type Table = Record<string, unknown>;

/** Codex gives a server only HOME and PATH, and ours must find the same inbox as the hooks. */
const FORWARDED_VARIABLES = [
  "AGENT_WATCHER_AS",
  "AGENT_WATCHER_CONFIG",
  "USER",
  "XDG_CACHE_HOME",
  "XDG_CONFIG_HOME",
  "XDG_DATA_HOME",
  "XDG_STATE_HOME",
];

const OUR_HEADER = new RegExp(`^\\s*\\[\\s*mcp_servers\\.["']?${SERVER_NAME}["']?\\s*[.\\]]`);

/** The file's data, split into our server's entry and all the rest. */
function read(text: string): { ours?: Table; rest: Table } {
  try {
    const { mcp_servers, ...top } = parse(text, { integersAsBigInt: "asNeeded" });
    const { [SERVER_NAME]: ours, ...servers } = (mcp_servers ?? {}) as Record<string, Table>;
    return { ours, rest: { ...top, servers } };
  } catch (error) {
    // The parser's own message quotes the lines around, which may hold a key.
    if (error instanceof TomlError) throw new SyntaxError(`line ${error.line} is not valid TOML`);
    throw error;
  }
}

/** Comments after a table's last key belong to the next one. */
function withoutOurTables(text: string): string {
  return text.split(/^(?=[ \t]*\[)/m).reduce((kept, table) => {
    if (!OUR_HEADER.test(table)) return kept + table;
    const lines = table.split(/(?<=\n)/);
    const lastKey = lines.findLastIndex((line) => !/^\s*(#|$)/.test(line));
    return kept.replace(/(?<=\n)\r?\n$/, "") + lines.slice(lastKey + 1).join("");
  }, "");
}

/** No library edits TOML and keeps its comments, so the text is cut, and the result checked. */
function checked(before: string, after: string, isRight: (ours?: Table) => boolean): string {
  try {
    const { ours, rest } = read(after);
    if (isRight(ours) && isDeepStrictEqual(rest, read(before).rest)) return after;
  } catch { /* the same cause */ }
  throw new SyntaxError("its mcp_servers are not written as [mcp_servers.NAME] tables");
}

/** Our MCP server in Codex's `config.toml`. */
export function configToml(path: string): SettingsFile {
  return {
    path,
    holds: "MCP server",
    add(text, { mcp }): string {
      const { ours } = read(text);
      if (isDeepStrictEqual(serverCommands(ours), [mcp])) return text;
      const [command, ...args] = mcp;
      const entry = { ...ours, command, args, env_vars: ours?.env_vars ?? FORWARDED_VARIABLES };
      const kept = withoutOurTables(text);
      const gap = kept === "" ? "" : kept.endsWith("\n") ? "\n" : "\n\n";
      const table = gap + stringify({ mcp_servers: { [SERVER_NAME]: entry } });
      const added = text.includes("\r\n") ? table.replaceAll("\n", "\r\n") : table;
      return checked(text, kept + added, (ours) => ours?.command === command);
    },
    remove: (text) => checked(text, withoutOurTables(text), (ours) => !ours),
    commands: (text) => serverCommands(read(text).ours),
  };
}
