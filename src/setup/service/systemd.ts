import { unlessMissing } from "../../support/errors.ts";
import { homeFolder, xdgHome } from "../../support/folders.ts";
import { assetUrl } from "../../support/own_files.ts";
import { join } from "../../support/paths.ts";
import { runTool, tryTool } from "../../support/run_tool.ts";
import { envFilePath } from "./env_file.ts";
import { collectorCommand, type Job, type ServiceManager, type ServiceState } from "./job.ts";

const UNIT = "agent-watcher.service";
const SHIPPED = assetUrl("../../../systemd/agent-watcher.service", import.meta.url);
const NO_MANAGER = "The service needs a systemd user session: log in directly, not by su or " +
  "sudo. Where there is none, have any supervisor run: agent-watcher run --json-log";

function systemctl(...args: string[]): Promise<string> {
  return runTool(["systemctl", "--user", ...args], NO_MANAGER);
}

function unitFolder(): string {
  return join(xdgHome("CONFIG"), "systemd/user");
}

function quote(word: string): string {
  const escaped = word.replace(/["\\]/g, "\\$&").replaceAll("%", "%%");
  return /^[\w@%+=:,./-]+$/.test(word) ? escaped : `"${escaped}"`;
}

function execStart(job: Job): string {
  // systemd refuses these in a program's path, though not in an argument.
  const words = [.../["'\\$]/.test(job.program) ? ["env"] : [], ...collectorCommand(job)];
  return `ExecStart=${words.map((word) => quote(word.replaceAll("$", "$$$$"))).join(" ")}`;
}

/** The words of a setting's value, without systemd's quoting. */
function wordsOf(value: string): string[] {
  return (value.match(/"(?:[^"\\]|\\.)*"|\S+/g) ?? []).map((word) =>
    word.replace(/^"(.*)"$/, "$1").replace(/\\.|%%|%h/g, (it) => it === "%h" ? homeFolder() : it[1])
  );
}

function commandIn(unit: string): string[] {
  const words = wordsOf(/^ExecStart=(.*)/m.exec(unit)?.[1] ?? "")
    .map((word) => word.replaceAll("$$", "$"));
  return words[0] === "env" ? words.slice(1) : words;
}

function environmentIn(unit: string): Record<string, string> {
  const words = [...unit.matchAll(/^Environment=(.*)/gm)].flatMap(([, value]) => wordsOf(value));
  return Object.fromEntries(words.map((word) => word.split(/=(.*)/, 2)));
}

function environmentLines({ environment }: Job): string {
  const pattern = envFilePath().replace(/[\\*?[]/g, "\\$&").replaceAll("%", "%%");
  const variables = Object.entries(environment).map(([name, value]) => quote(`${name}=${value}`));
  return [`EnvironmentFile=-${pattern}`, ...variables.map((it) => `Environment=${it}`)].join("\n");
}

async function state(): Promise<ServiceState> {
  const shown = await systemctl("show", UNIT, "-p", "ActiveState,SubState,MainPID,ExecMainStatus");
  const { ActiveState, SubState, MainPID, ExecMainStatus } = Object.fromEntries(
    shown.split("\n").map((line) => line.split("=")),
  );
  if (Number(MainPID) > 0) return { state: "running", pid: Number(MainPID) };
  if (ActiveState !== "failed" && !SubState?.startsWith("auto-restart")) {
    return { state: "stopped" };
  }
  return { state: "failed", exitCode: Number(ExecMainStatus) };
}

export const systemd: ServiceManager = {
  name: "systemd",
  unitPath: () => join(unitFolder(), UNIT),
  render: (job) =>
    Deno.readTextFileSync(SHIPPED)
      .replace(/^ExecStart=.*/m, () => execStart(job))
      .replace(/^EnvironmentFile=.*/m, () => environmentLines(job)),
  environmentIn,
  faultOfOldUnit: (unit) =>
    /^KillMode=/m.test(unit)
      ? undefined
      : "a restart ends the agents that it launched, and they cannot use sudo",
  commandIn,
  async enable(): Promise<void> {
    // By path, in case the manager has another XDG_CONFIG_HOME.
    await systemctl("enable", this.unitPath());
  },
  async restart(): Promise<void> {
    await systemctl("daemon-reload");
    await systemctl("restart", UNIT);
  },
  async remove(): Promise<void> {
    // With no manager nothing runs, and the files must still go.
    const isManaged = (await tryTool(["systemctl", "--user", "daemon-reload"])).ok;
    if (isManaged) await systemctl("disable", "--now", UNIT);
    for (const path of [this.unitPath(), join(unitFolder(), "default.target.wants", UNIT)]) {
      unlessMissing(() => Deno.removeSync(path));
    }
    await tryTool(["systemctl", "--user", "daemon-reload"]);
    await tryTool(["systemctl", "--user", "reset-failed", UNIT]);
  },
  state,
  logCommand: () => "journalctl --user -u agent-watcher -n 20",
  async lingerAdvice(): Promise<string | undefined> {
    const { stdout } = await tryTool(["loginctl", "show-user", String(Deno.uid()), "-p", "Linger"]);
    return stdout === "Linger=yes" ? undefined : "loginctl enable-linger";
  },
};
