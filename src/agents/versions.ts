// Clients gain hook events from release to release, and some take an event that they do not know
// badly. So `connect` and `doctor` ask the installed client for its version.

import { findProgram } from "../support/find_program.ts";
import { tryTool } from "../support/run_tool.ts";

const PATIENCE_MS = 20_000;

/** What differs between the versions of one client. */
export interface ClientVersions {
  /** The oldest in which pings and guards were seen to work. */
  oldestTried: string;
  /** The first version that knows an event, for those that came later than hooks themselves. */
  eventsSince?: Readonly<Record<string, string>>;
  /** Stands in for a version that cannot be found out. Absent where unknown events do no harm. */
  assumed?: string;
  /** Older versions ignore a whole settings file that names an event which they do not know. */
  skipsUnknownEventsSince?: string;
  /** The folders that its installer puts the program in, which need not be on the PATH. */
  usualFolders?(): string[];
}

/** Compares the numbers of two versions such as `2.1.100`. */
export function isOlder(version: string, than: string): boolean {
  return version.localeCompare(than, "en", { numeric: true }) < 0;
}

/** Whether a client knows an event. One whose version is undefined is taken to know them all. */
export function knowsEvent(
  { eventsSince = {} }: Pick<ClientVersions, "eventsSince">,
  version: string | undefined,
  event: string,
): boolean {
  return !version || !Object.hasOwn(eventsSince, event) || !isOlder(version, eventsSince[event]);
}

const asked = new Map<string, Promise<string | undefined>>();

async function askVersion(program: string): Promise<string | undefined> {
  const { ok, stdout } = await tryTool([program, "--version"], PATIENCE_MS);
  // A version manager may print lines of its own before the client's.
  const lines = ok ? stdout.split("\n").filter((line) => !/update|available/i.test(line)) : [];
  return lines.map((line) => /\d+\.\d+\.\d+/.exec(line)?.[0]).findLast(Boolean);
}

/** The version of the program that a shell would start. Undefined where that cannot be found out. */
export function installedVersion(
  { executables: [name], versions }: { executables: readonly string[]; versions?: ClientVersions },
): Promise<string | undefined> {
  const program = versions &&
    (findProgram(name) ?? findProgram(name, versions.usualFolders?.().join(":") ?? ""));
  if (!program) return Promise.resolve(undefined);
  if (!asked.has(program)) asked.set(program, askVersion(program));
  return asked.get(program)!;
}
