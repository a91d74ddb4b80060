import { foldersAt, logsUnder } from "../../activity/journal/scan/find_logs.ts";
import { LOG_PLACES } from "../../agents/log_places.ts";
import { type KnownAgent, LOG_ONLY_AGENTS } from "../../agents/names.ts";
import type { ResolvedConfig } from "../../config/resolved.ts";
import { homeFolder, tildePath } from "../../support/folders.ts";
import { statOf } from "../../support/files.ts";
import { type Finding, ok, warning } from "./finding.ts";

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
