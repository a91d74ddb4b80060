// What the service runs, with which variables, and what we need of its manager.

import type { ResolvedConfig } from "../../config/resolved.ts";
import { readSecrets } from "../../config/secrets.ts";
import type { Settings } from "../../config/settings.ts";
import { UsageError } from "../../support/errors.ts";
import { appFolder } from "../../support/folders.ts";
import { isAbsolute, join, resolve } from "../../support/paths.ts";
import { ownExecutable } from "../../support/self.ts";
import { envFilePath, readEnvFile } from "./env_file.ts";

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

/** A service starts with almost no environment, and must find the folders that this shell finds. */
const FOLDER_VARIABLES = [
  "XDG_CONFIG_HOME",
  "XDG_DATA_HOME",
  "XDG_STATE_HOME",
  "XDG_CACHE_HOME",
  "CLAUDE_CONFIG_DIR",
  "CODEX_HOME",
  "COPILOT_HOME",
  "GEMINI_CLI_HOME",
  "QWEN_HOME",
  "QWEN_RUNTIME_DIR",
  "CLINE_DIR",
  "CLINE_DATA_DIR",
  "GOOSE_PATH_ROOT",
  "KIMI_CODE_HOME",
  "KIMI_SHARE_DIR",
  "PI_CODING_AGENT_DIR",
  "PI_CODING_AGENT_SESSION_DIR",
  "DENO_DIR",
];

/** Where a company's own certificate authorities are: for us, and for the agents that we launch. */
const CERTIFICATE_FILES = [
  "DENO_CERT",
  "SSL_CERT_FILE",
  "SSL_CERT_DIR",
  "NODE_EXTRA_CA_CERTS",
  "CODEX_CA_CERTIFICATE",
  "CURL_CA_BUNDLE",
  "REQUESTS_CA_BUNDLE",
  "GIT_SSL_CAINFO",
  "GIT_SSL_CAPATH",
];

/** Without these a service on a company's network reaches nothing outside it. */
const NETWORK_VARIABLES = [
  ...CERTIFICATE_FILES,
  "DENO_TLS_CA_STORE",
  ...["HTTP_PROXY", "HTTPS_PROXY", "ALL_PROXY", "NO_PROXY"].flatMap((it) => [it, it.toLowerCase()]),
];

function searchPath(): string {
  const folders = [...Deno.env.get("PATH")?.split(":") ?? [], "/usr/bin", "/bin"];
  // `npm start` adds a node_modules/.bin for every folder above the project.
  const lasting = folders.filter((it) => isAbsolute(it) && !it.includes("/node_modules/"));
  return [...new Set(lasting)].join(":");
}

/** Those of this shell, but for any that the user has put in the environment file. */
function networkVariables(): Pick<Job, "environment" | "logins"> {
  const found: Pick<Job, "environment" | "logins"> = { environment: {}, logins: {} };
  const own = readEnvFile(envFilePath());
  for (const name of NETWORK_VARIABLES) {
    const value = Deno.env.get(name);
    if (CERTIFICATE_FILES.includes(name)) {
      // Deno reads these as it starts, before any file of ours. A service starts in another folder.
      const paths = (own.get(name) ?? value)?.split(":").filter(Boolean) ?? [];
      if (paths.length > 0) found.environment[name] = paths.map((it) => resolve(it)).join(":");
    } else if (value && !own.has(name)) {
      found[value.includes("@") ? "logins" : "environment"][name] = value;
    }
  }
  return found;
}

export function jobFor({ configFile }: Settings): Job {
  const { logins, ...network } = networkVariables();
  const environment: Job["environment"] = { PATH: searchPath(), ...network.environment };
  for (const name of FOLDER_VARIABLES) {
    const value = Deno.env.get(name);
    if (value) environment[name] = value;
  }
  const program = ownExecutable();
  const unfit = [program, configFile ?? "", envFilePath(), ...Object.values(environment)]
    .find((text) => /\p{Cc}/u.test(text));
  if (unfit) {
    throw new UsageError(
      `a unit cannot hold the control character in ${JSON.stringify(unfit)}`,
      "Rename that file or folder.",
    );
  }
  return { program, configFile, environment, logins };
}

/** The secrets that the service cannot use. It has its environment file, and not this shell's. */
export function serviceSecretProblems(config: ResolvedConfig): string[] {
  return readSecrets(config, readEnvFile(envFilePath())).problems;
}
