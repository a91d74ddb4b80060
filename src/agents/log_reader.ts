import { listFolderIfReadable } from "../support/files.ts";
import { expandPath, homeFolder } from "../support/folders.ts";
import type { Fields } from "../support/json_values.ts";
import { resolve } from "../support/paths.ts";
import type { Recorder } from "./activity.ts";

export interface LogFolder {
  path: string;
  /** How many levels down a log may be: 1 is in the folder itself. */
  depth: number;
}

export interface OpenLog<Memory> {
  path: string;
  modifiedAt: number;
  /** Plain data, kept from one read of this log to the next. It must hold no user's text. */
  memory: Partial<Memory>;
}

/** How one agent's session logs are found. */
export interface LogPlace {
  /** The agent's own folders, such as `~/.claude`, as the environment has them. */
  roots(): string[];
  /** Where the logs are in one such folder. */
  foldersIn(root: string): LogFolder[];
  /** The log that a file in one of those folders is, or is a part of. */
  logOf(path: string): string | undefined;
  /** The other files that a log is made of. */
  partsOf?(path: string): string[];
  /** Its lines carry no times, so each gets the time of the file when it is first read. */
  isUndated?: boolean;
  /** Each line says which branch it was written on, so git need not be asked. */
  namesEachBranch?: boolean;
}

/** How one agent's session logs are read. */
export interface LogParser<Memory = Fields> {
  /** The records of a log that is not JSON lines. */
  recordsOf?(log: OpenLog<Memory>): Iterable<Fields> | undefined;
  /** Whether a scan for sessions and tokens alone may leave this line unparsed. */
  isBulk?(line: string, memory: Partial<Memory>): boolean;
  /** Gives the function that takes each record in turn. */
  open(log: OpenLog<Memory>, out: Recorder): (record: Fields) => void;
}

export type LogReader<Memory = Fields> = LogPlace & LogParser<Memory>;

/** The folders that an environment variable names, with commas between, or else the usual ones. */
export function agentFolders(variable: string, ...usual: string[]): string[] {
  const value = Deno.env.get(variable)?.trim();
  if (!value) return usual.map((folder) => resolve(homeFolder(), folder));
  // A folder's own name may hold a comma.
  const names = value.includes(",") && listFolderIfReadable(value).length === 0
    ? value.split(",")
    : [value];
  return names.map((name) => name.trim()).filter(Boolean).map((name) => expandPath(name, "."));
}

/** A `logOf` for logs that are one file each. */
export function matching(pattern: RegExp): LogReader["logOf"] {
  return (path) => pattern.test(path) ? path : undefined;
}
