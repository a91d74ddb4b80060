// Hooks that are in a client's settings still may not run: the user may have turned hooks off, or
// the installed version may differ from the one that they were written for.

import { type AgentSetup, loadSetup, registrationOf } from "../../agents/setup.ts";
import { installedVersion, isOlder, knowsEvent } from "../../agents/versions.ts";
import { projectTop } from "../../support/git.ts";
import type { Connection } from "./connections.ts";

export interface Obstacle {
  effect: "stops hooks" | "may stop hooks" | "minor";
  /** Follows the client's name. */
  message: string;
  fix: string;
}

/** A client takes a project's settings from the folder that it starts in, or from the top. */
function switchedOff(setup: AgentSetup, folder: string, version?: string): Obstacle[] {
  const found = [folder, projectTop(folder) ?? folder]
    .flatMap((it) => setup.hooksOff?.(it, version) ?? []);
  return [...new Map(found.map((it) => [it.cause, it])).values()].map((it) => ({
    effect: it.isUncertain ? "may stop hooks" : "stops hooks",
    message: `skips our hooks, since ${it.cause}`,
    fix: it.fix,
  }));
}

function tooOld({ versions }: AgentSetup, version?: string): Obstacle[] {
  if (!version || !versions || !isOlder(version, versions.oldestTried)) return [];
  return [{
    effect: "may stop hooks",
    message: `is version ${version}, in which pings may be lost and guards may not hold`,
    fix: `Update it to ${versions.oldestTried} or later, then connect it again.`,
  }];
}

/** Compares the events that have our hooks with those that `connect` would write now. */
function writtenForAnother(
  { agent, commands, events }: Connection,
  setup: AgentSetup,
  installed: string | undefined,
  fix: string,
): Obstacle[] {
  const { versions } = setup;
  const version = installed ?? versions?.assumed;
  if (!versions?.eventsSince || !version) return [];
  const unknown = events.filter((event) => !knowsEvent(versions, version, event)).join(", ");
  if (unknown && !installed) {
    const message =
      `did not tell its version, and an older one cannot take our hook for ${unknown}`;
    return [{ effect: "minor", message, fix }];
  }
  if (unknown) {
    const message = `is version ${version}, which does not know our hook for ${unknown}`;
    if (!isOlder(version, versions.skipsUnknownEventsSince ?? "0")) {
      return [{ effect: "minor", message, fix }];
    }
    const harm = "so it ignores that whole settings file, your own deny rules too";
    return [{ effect: "stops hooks", message: `${message}, ${harm}`, fix }];
  }
  const isChannel = commands.some((words) => words.includes("--watch-only"));
  const registration = { ...registrationOf(agent, [], isChannel), version };
  const missing = setup.files().flatMap((file) => file.events?.(file.add("", registration)) ?? [])
    .filter((event) => Object.hasOwn(versions.eventsSince!, event) && !events.includes(event));
  if (!installed || missing.length === 0) return [];
  const message = `is version ${version}, which can also take a hook for ${missing.join(", ")}`;
  return [{ effect: "minor", message, fix }];
}

/** For a session in the working folder. `reconnect` is the fix that writes the hooks anew. */
export async function obstaclesOf(connection: Connection, reconnect: string): Promise<Obstacle[]> {
  const setup = await loadSetup(connection.agent);
  const version = await installedVersion(setup);
  return [
    ...switchedOff(setup, Deno.cwd(), version),
    ...writtenForAnother(connection, setup, version, reconnect),
    ...tooOld(setup, version),
  ];
}

/** What `connect` says of the obstacles that it cannot remove itself. */
export async function connectNotes(setup: AgentSetup, project = Deno.cwd()): Promise<string[]> {
  const version = await installedVersion(setup);
  const notes = [...switchedOff(setup, project), ...tooOld(setup, version)]
    .map(({ message, fix }) => `It ${message}. ${fix}`);
  const assumed = setup.versions?.assumed;
  if (version || !assumed) return notes;
  return [
    ...notes,
    `It did not tell its version, so it has only the hooks that ${assumed} knows. ` +
    `For the rest, connect it from a shell that finds ${setup.executables[0]}.`,
  ];
}
