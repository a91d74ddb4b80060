import { loadConfig } from "../../config/load.ts";
import { jobFor, loginsPath, type ServiceManager } from "../../setup/service/job.ts";
import {
  checkCanStart,
  describeState,
  isInstalled,
  MANAGERS,
  nativeManager,
  removeLogins,
  startService,
  writeUnit,
} from "../../setup/service/service.ts";
import { tildePath } from "../../support/folders.ts";
import { print, printJson, printNote } from "../../support/stdio.ts";
import { type Args, checkChoice, type Command, JSON_OPTION } from "../command.ts";

type Action = (manager: ServiceManager, args: Args) => Promise<number | void>;

async function install(manager: ServiceManager, args: Args): Promise<void> {
  const config = await loadConfig(args.text("config"));
  const job = jobFor(config.settings);
  const path = manager.unitPath();
  const logins = Object.keys(job.logins).join(", ");
  if (args.flag("dry-run")) {
    printNote(`Would write ${tildePath(path)}`);
    if (logins) printNote(`Would write ${logins} to ${tildePath(loginsPath())}`);
    return print(manager.render(job).trimEnd());
  }
  const shouldStart = !args.flag("no-start");
  if (shouldStart) await checkCanStart(manager, config);
  writeUnit(manager, job);
  printNote(`Wrote ${tildePath(path)}`);
  if (logins) printNote(`Wrote ${logins} to ${tildePath(loginsPath())}, which only you can read`);
  await manager.enable();
  if (shouldStart) await startService(manager, config.settings);
  printNote(
    shouldStart
      ? `The collector is running, and starts at each login. Its log: ${manager.logCommand()}`
      : "The collector starts at the next login. To start it now: agent-watcher service install",
  );
  const linger = await manager.lingerAdvice?.();
  if (linger) printNote(`To keep it running after you log out, and start it at boot: ${linger}`);
}

async function uninstall(manager: ServiceManager, args: Args): Promise<void> {
  const path = tildePath(manager.unitPath());
  if (!isInstalled(manager)) return printNote("No service is installed.");
  if (args.flag("dry-run")) return printNote(`Would stop the service, and remove ${path}`);
  await manager.remove();
  removeLogins();
  printNote(`Removed the service, ${path}. Your config and pings are kept.`);
}

async function status(manager: ServiceManager, args: Args): Promise<number> {
  const current = isInstalled(manager) ? await manager.state() : undefined;
  if (args.flag("json")) {
    printJson({
      manager: manager.name,
      unit: manager.unitPath(),
      state: current?.state ?? "not-installed",
      pid: current?.pid ?? null,
      exit_code: current?.exitCode ?? null,
    });
  } else if (current) {
    print(`${manager.name}: ${describeState(current)}`);
    print(`  unit  ${tildePath(manager.unitPath())}\n  log   ${manager.logCommand()}`);
    const fault = manager.faultOfOldUnit(Deno.readTextFileSync(manager.unitPath()));
    if (fault) {
      printNote(
        `Its unit is from an earlier release: ${fault}. Run: agent-watcher service install`,
      );
    }
  } else print("not installed; to install it: agent-watcher service install");
  return current?.state === "running" ? 0 : 1;
}

const ACTIONS: Record<string, Action> = { install, uninstall, status };

export default {
  arguments: "install|uninstall|status",
  argumentChoices: Object.keys(ACTIONS),
  options: {
    "dry-run": { help: "Print the unit, and change nothing" },
    "no-start": { help: "Install it for the next login, but do not start it now" },
    manager: {
      value: "NAME",
      choices: Object.keys(MANAGERS),
      help: "Whose unit to use, if not this system's own",
    },
    ...JSON_OPTION,
  },
  examples: [
    ["service install", "Start the collector now and at each login; run it again to restart"],
    ["service install --dry-run", "Read the unit first"],
    ["service status", "Exit 0 if it is running"],
    ["service uninstall", "Stop it for good; your config and pings are kept"],
  ],
  run(args): Promise<number | void> {
    const action = checkChoice("service", Object.keys(ACTIONS), args.positionals[0]);
    const named = args.text("manager");
    return ACTIONS[action](named ? MANAGERS[named] : nativeManager(), args);
  },
} satisfies Command;
