import { loadConfig } from "../../config/load.ts";
import { repeatedKeyWarnings } from "../../config/repeated_keys.ts";
import type { ResolvedConfig } from "../../config/resolved.ts";
import { messageOf, UserError } from "../../support/errors.ts";
import { tildePath } from "../../support/folders.ts";
import { checkConflicts, checkDeadLetters, checkWaitingPings } from "./backlog.ts";
import { checkCheckpoints } from "./checkpoints.ts";
import { checkDropWatch, checkParts, checkPort, checkSecrets, checkService } from "./collector.ts";
import { checkExtras } from "./extras.ts";
import { broken, type Finding, ok, warning } from "./finding.ts";
import { checkFleet } from "./fleet.ts";
import { checkFolders } from "./folders.ts";
import { checkGuards } from "./guards.ts";
import { checkHooks } from "./hooks.ts";
import { checkListener, checkLogFolders, checkPlugins, checkReaders } from "./intake.ts";
import { checkLaunches } from "./launch.ts";
import { checkSinks, checkTraceExports } from "./outgoing.ts";
import { checkPullRequests } from "./pull_requests.ts";

export type CheckResult = { check: string } & Finding;

type Check = (config: ResolvedConfig, known: readonly Finding[]) => Finding[] | Promise<Finding[]>;

/** In the order of an event's way, so that the first fault is the likeliest cause of the rest. */
const CHECKS: Record<string, Check> = {
  "config": ({ settings: { configFile } }) => [
    ok(configFile ? tildePath(configFile) : "no file, so the starter config runs"),
    ...repeatedKeyWarnings(configFile).map(({ problem, fix }) => warning(problem, fix)),
  ],
  "secrets": checkSecrets,
  "folders": checkFolders,
  "service": checkService,
  "port": checkPort,
  "drop folder": checkDropWatch,
  "pull requests": checkPullRequests,
  "hooks": checkHooks,
  "connect": checkExtras,
  "launch": checkLaunches,
  "sinks": checkSinks,
  "fleet": checkFleet,
  "guards": checkGuards,
  "listener": checkListener,
  "log folders": checkLogFolders,
  "readers": checkReaders,
  "plugins": checkPlugins,
  "checkpoints": checkCheckpoints,
  "exports": checkTraceExports,
  "parts": checkParts,
  "dead letters": checkDeadLetters,
  "conflicts": checkConflicts,
  "pings": checkWaitingPings,
};

function failure(check: string, error: unknown, fix: string): CheckResult {
  const hint = error instanceof UserError ? error.hint : undefined;
  return { check, ...broken(messageOf(error), hint ?? fix) };
}

/** Runs every check. One that throws is a finding, and the others go on. */
export async function examine(configFlag: string | undefined): Promise<CheckResult[]> {
  let config: ResolvedConfig;
  try {
    config = await loadConfig(configFlag);
  } catch (error) {
    return [failure("config", error, "Mend it; the other checks depend on it.")];
  }
  const results: CheckResult[] = [];
  for (const [check, run] of Object.entries(CHECKS)) {
    try {
      for (const finding of await run(config, results)) results.push({ check, ...finding });
    } catch (error) {
      results.push(failure(check, error, "Check that path and its permissions."));
    }
  }
  return results;
}
