import { isAbsolute, resolve } from "../../support/paths.ts";
import type { ResolvedConfig } from "../../config/resolved.ts";
import { readSecrets } from "../../config/secrets.ts";
import type { Settings } from "../../config/settings.ts";
import { UsageError } from "../../support/errors.ts";
import { ownExecutable } from "../../support/self.ts";
import { envFilePath, readEnvFile } from "./env_file.ts";
import type { Job } from "./manager.ts";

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
