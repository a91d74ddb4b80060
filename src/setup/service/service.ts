import type { ResolvedConfig } from "../../config/resolved.ts";
import type { Settings } from "../../config/settings.ts";
import { probePort } from "../../pings/sources/probe.ts";
import { writeFileAtomic } from "../../support/atomic_file.ts";
import { readTextIfAny } from "../../support/decode_text.ts";
import { delay } from "../../support/delay.ts";
import { unlessMissing, UsageError, UserError } from "../../support/errors.ts";
import { exists } from "../../support/files.ts";
import { tildePath } from "../../support/folders.ts";
import { envFilePath, envFileText } from "./env_file.ts";
import {
  collectorCommand,
  type Job,
  loginsPath,
  type ServiceManager,
  serviceSecretProblems,
  type ServiceState,
} from "./job.ts";
import { launchd } from "./launchd.ts";
import { systemd } from "./systemd.ts";

export const MANAGERS: Record<string, ServiceManager> = { systemd, launchd };

/** A collector with no port to ask counts as started once it has lived this long. */
const SETTLE_MS = 1500;
const START_MS = 20_000;

export function nativeManager(): ServiceManager {
  return Deno.build.os === "darwin" ? launchd : systemd;
}

export function isInstalled(manager: ServiceManager): boolean {
  return exists(manager.unitPath());
}

/** The command line of the installed unit. */
export function installedCommand(manager: ServiceManager): string[] | undefined {
  const unit = readTextIfAny(manager.unitPath());
  return unit === undefined ? undefined : manager.commandIn(unit);
}

/** Writes the unit, and first the file of proxy logins that it names. */
export function writeUnit(manager: ServiceManager, job: Job): void {
  if (Object.keys(job.logins).length > 0) {
    writeFileAtomic(loginsPath(), envFileText(job.logins), { mode: 0o600 });
  } else removeLogins();
  writeFileAtomic(manager.unitPath(), manager.render(job));
}

export function removeLogins(): void {
  unlessMissing(() => Deno.removeSync(loginsPath()));
}

/** How the installed unit falls short of the one that `service install` would write. */
export function unitProblems(manager: ServiceManager, job: Job): string[] {
  const unit = readTextIfAny(manager.unitPath()) ?? "";
  const [command, wanted] = [manager.commandIn(unit), collectorCommand({ ...job, logins: {} })];
  const fault = manager.faultOfOldUnit(unit);
  return [
    !wanted.every((word, at) => command[at] === word) &&
    "it runs another program or config than this",
    fault && `its unit is from an earlier release: ${fault}`,
  ].filter((problem) => typeof problem === "string");
}

export function describeState({ state, pid, exitCode }: ServiceState): string {
  if (state === "running") return `running, as process ${pid}`;
  if (state === "stopped") return "installed, but not running";
  return exitCode === 2 ? "failed on a bad config or secret" : `failed with status ${exitCode}`;
}

/** Before anything is written or stopped. */
export async function checkCanStart(
  manager: ServiceManager,
  config: ResolvedConfig,
): Promise<void> {
  const problems = serviceSecretProblems(config);
  if (problems.length > 0) {
    throw new UsageError(
      problems.join("\n  "),
      "The service does not see this shell's variables. " +
        `Put each as NAME=value in ${tildePath(envFilePath())}, with mode 600.`,
    );
  }
  // This throws where there is no manager to talk to.
  await manager.state();
}

/** Restarts the service, and waits until it is seen to work: a manager only says that it ran. */
export async function startService(manager: ServiceManager, { listen }: Settings): Promise<void> {
  const address = listen?.port ? listen : undefined;
  await manager.restart();
  const startedAt = Date.now();
  while (true) {
    const port = address && await probePort(address);
    const current = await manager.state();
    const waitedMs = Date.now() - startedAt;
    // An older collector on the port is someone else's, and ours is about to fail on it.
    const isUp = port
      ? port.state === "collector" && port.health.uptime_sec <= waitedMs / 1000 + 1
      : waitedMs > SETTLE_MS;
    if (current.state === "running" && isUp) return;
    if (current.state === "failed" || waitedMs > START_MS) {
      throw new UserError(
        `the service did not come up (${describeState(current)})`,
        `See why: agent-watcher doctor, or ${manager.logCommand()}`,
      );
    }
    await delay(100);
  }
}
