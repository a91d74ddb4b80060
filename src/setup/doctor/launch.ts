import { launchRisks, type ResolvedConfig } from "../../config/resolved.ts";
import type { LaunchRule } from "../../control/launch/launch_rule.ts";
import { isFolder } from "../../control/launch/place.ts";
import { listRuns, type Run } from "../../control/launch/run_history.ts";
import { findProgram } from "../../support/find_program.ts";
import { tildePath } from "../../support/folders.ts";
import { isInstalled, nativeManager } from "../service/service.ts";
import { broken, type Finding, ok, warning } from "./finding.ts";

/** A service keeps the `PATH` that it was installed with, which need not be this shell's. */
function checkClient({ inbox, agent }: LaunchRule): Finding {
  const manager = nativeManager();
  const isService = isInstalled(manager);
  const searchPath = isService
    ? manager.environmentIn(Deno.readTextFileSync(manager.unitPath())).PATH ?? "/usr/bin:/bin"
    : Deno.env.get("PATH");
  const program = findProgram(agent, searchPath);
  if (program) return ok(`${inbox} launches ${tildePath(program)}`);
  return broken(
    `${inbox} launches ${agent}, which is not on ${isService ? "the service's" : "this"} PATH`,
    `Install it${
      isService
        ? ", and from a shell that finds it run: agent-watcher service install"
        : ", or add its folder to PATH."
    }`,
  );
}

function checkFolders({ inbox, folders }: LaunchRule): Finding[] {
  return folders.filter((folder) => !isFolder(folder)).map((folder) =>
    broken(`${tildePath(folder)} is not a folder`, `Make it, or change the folders of ${inbox}.`)
  );
}

function checkLastRun(run: Run | undefined): Finding[] {
  if (run?.state !== "failed") return [];
  const message = `the last run for ${run.inbox} failed to start: ${run.error}`;
  return [warning(message, `Try ${run.agent} in ${tildePath(run.folder)}, with the same args.`)];
}

export function checkLaunches(config: ResolvedConfig): Finding[] {
  if (config.launches.length === 0) return [];
  const runs = listRuns(config.settings.stateDir);
  return [
    ...config.launches.flatMap((rule) => [
      checkClient(rule),
      ...checkFolders(rule),
      ...checkLastRun(runs.find(({ inbox }) => inbox === rule.inbox)),
    ]),
    ...launchRisks(config).map((risk) => warning(risk, "Give the route a secret.")),
  ];
}
