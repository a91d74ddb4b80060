// An extra is an option of `connect` that changes a setting of the user's own.

import { decodeText } from "../../support/decode_text.ts";
import { load } from "../../support/own_files.ts";
import { join } from "../../support/paths.ts";
import { AGENT_NAMES, type AgentName } from "../names.ts";
import type { Key, SettingsDocument } from "../settings/document.ts";
import { JsonDocument } from "../settings/json.ts";

/** The options of `connect` that change settings of the user's own, and so must be undone. */
export const EXTRA_NAMES = ["telemetry", "proxy", "wrap-mcp", "status-line"] as const;
export type ExtraName = typeof EXTRA_NAMES[number];

/** Claude Desktop is no coding agent: it has only servers to wrap. */
export type ClientName = AgentName | "claude-desktop";
export const CLIENT_NAMES: readonly ClientName[] = [...AGENT_NAMES, "claude-desktop"];

/** What a client is pointed at. */
export interface Target {
  /** The address of `activity.listen`, if the config has one. */
  listener?: string;
  /** The API proxy's, by name. */
  upstreams: Record<string, string>;
  program: string;
  /** What our commands need to find the same config. */
  configFlags: readonly string[];
  /** `--as NAME`, or none. */
  inboxFlags: readonly string[];
}

export interface Setting {
  key: Key;
  value: unknown;
}

export interface ExtraFile {
  path: string;
  open(text: string): SettingsDocument;
}

/** One option, for one client. */
export interface Extra {
  file: ExtraFile;
  /** What to set in a file that has nothing of ours. A `UserError` says why it cannot be done. */
  settings(document: SettingsDocument, target: Target): Setting[];
  /** For a value that holds the user's own, which they may edit there: that part of it. */
  ownPart?(document: SettingsDocument, key: Key): unknown;
  /** What the user should know, given the file with nothing of ours. */
  notes?(document: SettingsDocument, target: Target): string[];
}

/** Where and how a client keeps slash commands: a file each. */
export interface CommandFiles {
  path(name: string): string;
  text(command: { name: string; description: string; prompt: string }): string;
}

/** What a client can take. A string says why it cannot. */
export type Extras = Partial<Record<ExtraName, Extra | string>> & { commands?: CommandFiles };

/** What each `setup.ts` exports as `extras`. Without `project`, it is for all of the user's sessions. */
export type ExtrasOf = (project?: string) => Extras;

export async function loadExtras(client: ClientName, project?: string): Promise<Extras> {
  const folder = client.replace("-", "_");
  const { extras } = await load<{ extras: ExtrasOf }>(`../${folder}/setup.ts`, import.meta.url);
  return extras(project);
}

export function jsonAt(path: string, { allowTrailingComma = false } = {}): ExtraFile {
  return { path, open: (text) => new JsonDocument(text, allowTrailingComma) };
}

/** A value in a file that we only consult. Undefined where that cannot be read. */
export function peek({ path, open }: ExtraFile, key: Key): unknown {
  try {
    return Deno.statSync(path).isFile
      ? open(decodeText(Deno.readFileSync(path))).get(key)
      : undefined;
  } catch {
    return undefined;
  }
}

export function settingsUnder(parent: Key, values: Record<string, unknown>): Setting[] {
  return Object.entries(values).map(([name, value]) => ({ key: [...parent, name], value }));
}

/** Tells our files from the user's own. */
export const COMMAND_MARK = "Written by agent-watcher connect. Delete this line to make it yours.";

/** Markdown with a `description`, as most clients take it. `fields` are more lines of YAML. */
export function markdownCommands(folder: string, fields: string[] = []): CommandFiles {
  return {
    path: (name) => join(folder, `${name}.md`),
    text: ({ description, prompt }) =>
      ["---", `# ${COMMAND_MARK}`, `description: ${description}`, ...fields, "---", prompt, ""]
        .join("\n"),
  };
}
