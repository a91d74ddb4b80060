import { envFilePath } from "./env_file.ts";
import { appFolder } from "../../support/folders.ts";
import { join } from "../../support/paths.ts";

/** What the service runs. */
export interface Job {
  program: string;
  /** Absent where the starter config runs. */
  configFile?: string;
  /** Written into the unit. */
  environment: Record<string, string>;
  /** Proxy addresses that hold a login. A manager shows a unit's variables, so they go in a file. */
  logins: Record<string, string>;
}

export interface ServiceState {
  /** `failed` covers the pause before each restart. */
  state: "running" | "stopped" | "failed";
  pid?: number;
  /** Of the last run, where it failed. */
  exitCode?: number;
}

/** All that differs between systemd and launchd. A call that it refuses throws `UserError`. */
export interface ServiceManager {
  name: string;
  unitPath(): string;
  render(job: Job): string;
  /** The variables in the text of a unit. */
  environmentIn(unit: string): Record<string, string>;
  /** What goes wrong under the unit that earlier releases wrote. Undefined for today's. */
  faultOfOldUnit(unit: string): string | undefined;
  /** The program and the arguments in the text of a unit. */
  commandIn(unit: string): string[];
  /** Makes the unit on disk start at login. */
  enable(): Promise<void>;
  /** Starts the unit on disk, in place of any that runs. */
  restart(): Promise<void>;
  /** Stops the service, and deletes its unit. */
  remove(): Promise<void>;
  state(): Promise<ServiceState>;
  /** The shell command that shows its log. */
  logCommand(): string;
  /** What the user must still do for it to outlive a logout, if anything. */
  lingerAdvice?(): Promise<string | undefined>;
}

/** `service install` writes this file, where the environment file is the user's own. */
export function loginsPath(): string {
  return join(appFolder("CONFIG"), "proxy.env");
}

export function collectorCommand({ program, configFile, logins }: Job): string[] {
  const config = configFile ? ["--config", configFile] : [];
  // launchd has no environment files, and systemd skips a line with `export` or a byte order mark.
  const files = [envFilePath(), ...Object.keys(logins).length > 0 ? [loginsPath()] : []];
  return [program, "run", "--json-log", ...config, ...files.flatMap((it) => ["--env-file", it])];
}
