import { writeFileAtomic } from "../support/atomic_file.ts";
import { unlessMissing } from "../support/errors.ts";
import { load } from "../support/own_files.ts";
import { isLaunchable } from "./launching.ts";
import type { LogFolder, LogReader } from "./log_reader.ts";
import { isLogOnlyAgent } from "./names.ts";

/**
 * What each tool call of a restored session is called. No client has such a tool, so none can
 * take one for a command to run, or for a file that it has read.
 */
export const EARLIER_CALL = "earlier_tool_call";

/** One step of a restored session. Its id is a UUID, and its time is ISO 8601. */
export type RestoredStep =
  & { id: string; at: string }
  & (
    | { kind: "prompt" | "reply"; text: string }
    | { kind: "tool"; callId: string; input: { tool: string; input: string }; output: string }
  );

/**
 * A conversation to write as a client's own log. Only its texts come from outside: a real log
 * also holds folders, permissions and hooks, which a client would take up again.
 */
export interface Restored {
  /** A UUID. */
  id: string;
  folder: string;
  /** Plain names. */
  model: string;
  provider: string;
  /** It opens with a prompt, and ends with a reply. */
  steps: RestoredStep[];
  /** A private place, for a client that is handed a file. */
  file: string;
}

/** How one client goes on with a session, in a terminal. */
export interface Resumer {
  command(session: string): string[];
  /** What `ps` calls a client whose log does not tell its end. With none running, no session is open. */
  programs?: readonly string[];
  /** What the client calls a session, where the journal has a longer id for it. */
  ownId?(session: string): string;
  /** Gives the client this conversation, and returns the command that goes on with it. */
  restore?(restored: Restored): string[] | Promise<string[]>;
}

const ALSO_RESUMABLE = ["cursor", "droid", "cline", "kilo", "amp", "goose", "pi", "kimi"];

/** Undefined for an agent that cannot be told to. */
export async function loadResumer(agent: string): Promise<Resumer | undefined> {
  if (!isLaunchable(agent) && !ALSO_RESUMABLE.includes(agent)) return undefined;
  // An agent that is known by its log alone has no other file.
  if (isLogOnlyAgent(agent)) {
    return (await load<{ resumer: Resumer }>(`./${agent}/log.ts`, import.meta.url)).resumer;
  }
  return (await load<{ resumer: Resumer }>(`./${agent}/setup.ts`, import.meta.url)).resumer;
}

/** Where the client itself would write a log. */
export function newLogFolder(reader: Pick<LogReader, "roots" | "foldersIn">): LogFolder {
  return reader.foldersIn(reader.roots()[0])[0];
}

/** A log that is there already stays, since the session may have gone on. */
export function writeNewLog(path: string, records: readonly object[]): void {
  if (unlessMissing(() => Deno.lstatSync(path))) return;
  const text = records.map((record) => JSON.stringify(record) + "\n").join("");
  writeFileAtomic(path, text, { mode: 0o600 });
}

/** Gives each record an id, and that of the one before it, under these names. */
export function chained(records: readonly object[], own: string, parent: string): object[] {
  const ids = records.map(() => crypto.randomUUID());
  return records.map((record, at) => ({
    [own]: ids[at],
    [parent]: ids[at - 1] ?? null,
    ...record,
  }));
}

/** What Claude Code and Qwen Code call the folder of a project's logs. */
export function dashedName(folder: string): string {
  return folder.replace(/[^a-zA-Z0-9]/g, "-");
}
