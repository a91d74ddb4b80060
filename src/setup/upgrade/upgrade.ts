import { loadConfig } from "../../config/load.ts";
import { syncFolder } from "../../support/atomic_file.ts";
import { messageOf, unlessMissing, UserError } from "../../support/errors.ts";
import { basename, dirname, join } from "../../support/paths.ts";
import { tryTool } from "../../support/run_tool.ts";
import type { ServiceManager } from "../service/job.ts";
import { checkCanStart, installedCommand, startService } from "../service/service.ts";
import { downloadBinary, UNCHANGED } from "./releases.ts";

interface Upgrade {
  /** The binary to replace. */
  program: string;
  releases: string;
  version: string;
  manager: ServiceManager;
}

type Restart = () => Promise<void>;

/** Beside the binary, so that each swap is one rename. The next upgrade clears what a kill left. */
function besides(program: string, role: "new" | "old"): string {
  return join(dirname(program), `.${basename(program)}.${role}`);
}

function removeIfAny(path: string): void {
  unlessMissing(() => Deno.removeSync(path));
}

function putInPlace(path: string, program: string): void {
  Deno.renameSync(path, program);
  syncFolder(dirname(program));
}

function keepCopy(program: string, copy: string): void {
  try {
    Deno.linkSync(program, copy);
  } catch {
    // Some file systems have no hard links.
    Deno.copyFileSync(program, copy);
  }
}

/** How to restart the service, if one runs this program. Throws where it would not come back. */
async function serviceRestart({ manager, program }: Upgrade): Promise<Restart | undefined> {
  const [path, ...words] = installedCommand(manager) ?? [];
  if (!path || unlessMissing(() => Deno.realPathSync(path)) !== program) return undefined;
  if ((await manager.state()).state !== "running") return undefined;
  // The running collector may live on the last good config.
  const at = words.indexOf("--config");
  const config = await loadConfig(at < 0 ? undefined : words[at + 1]);
  await checkCanStart(manager, config);
  return () => startService(manager, config.settings);
}

async function checkRuns(path: string, version: string): Promise<void> {
  const { ok, stdout, stderr } = await tryTool([path, "--version"]);
  if (ok && stdout === `agent-watcher ${version}`) return;
  throw new UserError(
    ok
      ? `the download of ${version} calls itself ${JSON.stringify(stdout.slice(0, 80))}`
      : `the new binary does not run on this machine: ${stderr.slice(0, 500) || "it failed"}`,
    UNCHANGED,
  );
}

async function goBack(upgrade: Upgrade, restart: Restart, failure: unknown): Promise<never> {
  const { program, version, manager } = upgrade;
  putInPlace(besides(program, "old"), program);
  const outcome = await restart().then(
    () => "The old version is back, and running.",
    (error) => `The old version is back, but ${messageOf(error)}.`,
  );
  throw new UserError(
    `with ${version}, ${messageOf(failure)}`,
    `${outcome} See why: ${manager.logCommand()}`,
  );
}

/** One upgrade at a time, by a lock on the binary's folder. */
function claimFolder(program: string): Deno.FsFile {
  const folder = Deno.openSync(dirname(program));
  if (folder.tryLockSync(true)) return folder;
  folder.close();
  throw new UserError("another upgrade is under way", "Wait for it to end.");
}

/** Puts the new binary in the old one's place, or leaves the old. True if it restarted the service. */
export async function upgradeBinary(upgrade: Upgrade): Promise<boolean> {
  const { program, releases, version } = upgrade;
  using _claim = claimFolder(program);
  const restart = await serviceRestart(upgrade);
  const [fresh, old] = [besides(program, "new"), besides(program, "old")];
  try {
    [fresh, old].forEach(removeIfAny);
    await downloadBinary(releases, version, fresh);
    Deno.chmodSync(fresh, Deno.statSync(program).mode! & 0o777);
    await checkRuns(fresh, version);
    keepCopy(program, old);
    putInPlace(fresh, program);
  } catch (error) {
    if (error instanceof UserError) throw error;
    throw new UserError(
      `cannot replace ${program}: ${messageOf(error)}`,
      "Upgrade as the user who installed it.",
    );
  } finally {
    await Deno.remove(fresh).catch(() => {});
  }
  await restart?.().catch((failure) => goBack(upgrade, restart, failure));
  removeIfAny(old);
  return restart !== undefined;
}
