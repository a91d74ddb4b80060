// Checks what brings activity into the journal: the listener, the logs, readers and plugins.
import {
  describeCounts,
  probeListener,
  recentFault,
} from "../../activity/intake/listener/health.ts";
import { followOwnWork } from "../../activity/intake/own_work/follow_own_work.ts";
import { followReaders } from "../../activity/intake/readers/follow_readers.ts";
import {
  followedStatuses,
  followsAnything,
  type SourceStatus,
} from "../../activity/intake/status.ts";
import { openJournal } from "../../activity/journal/database.ts";
import { foldersAt, logsUnder } from "../../activity/journal/scan/find_logs.ts";
import { LOG_PLACES } from "../../agents/log_places.ts";
import { type KnownAgent, LOG_ONLY_AGENTS } from "../../agents/names.ts";
import type { ResolvedConfig } from "../../config/resolved.ts";
import { statOf } from "../../support/files.ts";
import { homeFolder, tildePath } from "../../support/folders.ts";
import { urlOf } from "../../support/loopback.ts";
import { pluginStatuses } from "../connect/plugins/apply_plugin.ts";
import { START } from "./collector.ts";
import { broken, type Finding, ok, warning } from "./finding.ts";

export async function checkListener({ settings }: ResolvedConfig): Promise<Finding[]> {
  const { listen } = settings.activity;
  if (!listen) return [];
  if (listen.port === 0) return [ok("chosen at each start, so not tried")];
  const url = urlOf(listen);
  const port = await probeListener(listen);
  if (port.state === "closed") return [broken(`no collector listens on ${url}`, START)];
  if (port.state !== "collector") {
    return [broken(
      `another program listens on ${url}`,
      `Find it with: lsof -i :${listen.port}. Stop it, or change activity.listen.`,
    )];
  }
  const fault = recentFault(port.health);
  return [
    ok(`${url} answers: ${describeCounts(port.health)}`),
    ...fault ? [warning(`not stored, at ${fault}`, "Mend what sends it: see docs/intake.md.")] : [],
  ];
}

function hasLogs(agent: KnownAgent, root: string): boolean {
  return foldersAt(agent, root).some((folder) => logsUnder(agent, folder).some(() => true));
}

function checkFolder(agent: KnownAgent, root: string): Finding {
  const name = `${agent} in ${tildePath(root)}`;
  if (!statOf(root)?.isDirectory) {
    return warning(
      `${name}: there is no such folder`,
      `Correct activity.folders.${agent} in the config.`,
    );
  }
  if (hasLogs(agent, root)) return ok(name);
  return warning(
    `${name}: no session log was found in ${tildePath(foldersAt(agent, root)[0].path)}`,
    agent === "aider"
      ? "Name a project that Aider has run in, or a folder up to three levels above it."
      : "Name the agent's own folder, such as a copy of ~/.claude, and check that you may read it.",
  );
}

/** The agents that cannot be connected, and so show nowhere else. */
function usualFolders(): Finding[] {
  return LOG_ONLY_AGENTS.flatMap((agent) =>
    LOG_PLACES[agent].roots().filter((root) => hasLogs(agent, root))
      .map((root) => ok(`${agent} in ${tildePath(root)}`))
  );
}

/** The folders of `activity.folders`, and those of the agents that are known by their logs alone. */
export function checkLogFolders({ settings }: ResolvedConfig): Finding[] {
  const { folders = {} } = settings.activity;
  const findings = Object.entries(folders)
    .flatMap(([agent, roots]) => roots.map((root) => checkFolder(agent as KnownAgent, root)));
  if (!folders.aider && statOf(`${homeFolder()}/.aider`)) {
    findings.push(warning(
      "aider has run here, but its sessions are in its projects, and no folder is named",
      'Add activity: { folders: { aider: ["~/src"] } } to the config, or [] to leave it out.',
    ));
  }
  return [...findings, ...usualFolders()];
}

function findingOf({ name, detail, problem }: SourceStatus, ifFaulty: typeof warning): Finding {
  const text = `${name}: ${detail}`;
  return problem ? ifFaulty(`${text}; ${problem.message}`, problem.fix) : ok(text);
}

/** It first reads what is new, so that it tells of the files and of `parse` as they are now. */
export async function checkReaders({ settings, readers }: ResolvedConfig): Promise<Finding[]> {
  if (!followsAnything(settings)) return [];
  using db = openJournal(settings);
  await followReaders(db, settings.activity, readers);
  await followOwnWork(db, settings);
  return followedStatuses(db, settings).map((status) => findingOf(status, warning));
}

export function checkPlugins(): Finding[] {
  return pluginStatuses().map((status) => findingOf(status, broken));
}
