import { makeFolder } from "../../support/atomic_file.ts";
import { delay } from "../../support/delay.ts";
import { UserError } from "../../support/errors.ts";
import { homeFolder } from "../../support/folders.ts";
import { assetUrl } from "../../support/own_files.ts";
import { dirname, join } from "../../support/paths.ts";
import { runTool, tryTool } from "../../support/run_tool.ts";
import { collectorCommand, type Job, type ServiceManager, type ServiceState } from "./job.ts";
import { LOG_FILE } from "./log_file.ts";

const LABEL = "local.agent-watcher";
const SHIPPED = assetUrl("../../../launchd/local.agent-watcher.plist", import.meta.url);
const DOMAIN = `gui/${Deno.uid()}`;
const TARGET = `${DOMAIN}/${LABEL}`;
const UNLOAD_MS = 15_000;
const NO_SESSION = "A LaunchAgent needs this user to be logged in at the Mac's screen.";

function launchctl(...args: string[]): Promise<string> {
  return runTool(["launchctl", ...args], NO_SESSION);
}

function escapeXml(text: string): string {
  return text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

function element(name: "key" | "string", text: string): string {
  return `    <${name}>${escapeXml(text)}</${name}>\n`;
}

function programArguments(job: Job): string {
  return collectorCommand(job).map((word) => element("string", word)).join("");
}

function unescapeXml(text: string): string {
  return text.replaceAll("&lt;", "<").replaceAll("&gt;", ">").replaceAll("&amp;", "&");
}

function environmentIn(plist: string): Record<string, string> {
  const dict = /<key>EnvironmentVariables<\/key>(.*?)<\/dict>/s.exec(plist)?.[1] ?? "";
  const pairs = [...dict.matchAll(/<key>([^<]*)<\/key>\s*<string>([^<]*)/g)];
  return Object.fromEntries(pairs.map(([, name, value]) => [name, unescapeXml(value)]));
}

function commandIn(plist: string): string[] {
  const array = /<key>ProgramArguments<\/key>(.*?)<\/array>/s.exec(plist)?.[1] ?? "";
  return [...array.matchAll(/<string>(.*?)<\/string>/g)].map(([, text]) => unescapeXml(text));
}

/** Replaces what is inside the array or dict at `key`. */
function fill(plist: string, key: string, content: string): string {
  const inside = new RegExp(String.raw`(<key>${key}</key>\n.*\n)(?: {4}.*\n)+`);
  return plist.replace(inside, (_, opening) => opening + content);
}

function render(job: Job): string {
  const variables = Object.entries(job.environment)
    .map(([name, value]) => element("key", name) + element("string", value));
  const plist = Deno.readTextFileSync(SHIPPED)
    .replaceAll("/Users/YOU", () => escapeXml(homeFolder()));
  return fill(
    fill(plist, "ProgramArguments", programArguments(job)),
    "EnvironmentVariables",
    variables.join(""),
  );
}

/** `bootout` returns while the job still ends, and until it has, a `bootstrap` fails. */
async function unload(): Promise<void> {
  const { stderr } = await tryTool(["launchctl", "bootout", TARGET]);
  const deadline = Date.now() + UNLOAD_MS;
  while ((await tryTool(["launchctl", "print", TARGET])).ok) {
    if (Date.now() > deadline) {
      throw new UserError(
        `launchd has not unloaded ${LABEL}: ${stderr || "it is still ending"}`,
        `See its state with: launchctl print ${TARGET}`,
      );
    }
    await delay(100);
  }
}

async function state(): Promise<ServiceState> {
  const { stdout } = await tryTool(["launchctl", "print", TARGET]);
  const [, pid] = /^\tpid = (\d+)/m.exec(stdout) ?? [];
  const [, exitCode] = /^\tlast exit code = ([1-9]\d*)/m.exec(stdout) ?? [];
  if (pid) return { state: "running", pid: Number(pid) };
  return exitCode ? { state: "failed", exitCode: Number(exitCode) } : { state: "stopped" };
}

export const launchd: ServiceManager = {
  name: "launchd",
  unitPath: () => join(homeFolder(), "Library/LaunchAgents", `${LABEL}.plist`),
  render,
  environmentIn,
  faultOfOldUnit: (plist) =>
    plist.includes("<key>ProcessType</key>")
      ? undefined
      : "launchd throttles it, and the agents that it launches",
  commandIn,
  async enable(): Promise<void> {
    makeFolder(dirname(join(homeFolder(), LOG_FILE)));
    // The file alone starts it at login; this only undoes a `launchctl disable`.
    await tryTool(["launchctl", "enable", TARGET]);
  },
  async restart(): Promise<void> {
    await unload();
    await launchctl("bootstrap", DOMAIN, this.unitPath());
    // launchd may put RunAtLoad off for good. This does nothing to a job that runs.
    await launchctl("kickstart", TARGET);
  },
  async remove(): Promise<void> {
    await unload();
    Deno.removeSync(this.unitPath());
  },
  state,
  logCommand: () => `tail -n 20 ~/${LOG_FILE}`,
};
