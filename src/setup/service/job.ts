import { isAbsolute } from "../../support/paths.ts";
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

function searchPath(): string {
  const folders = [...Deno.env.get("PATH")?.split(":") ?? [], "/usr/bin", "/bin"];
  // `npm start` adds a node_modules/.bin for every folder above the project.
  const lasting = folders.filter((it) => isAbsolute(it) && !it.includes("/node_modules/"));
  return [...new Set(lasting)].join(":");
}

export function jobFor({ configFile }: Settings): Job {
  const environment: Job["environment"] = { PATH: searchPath() };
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
  return { program, configFile, environment };
}

/** The secrets that the service cannot use. It has its environment file, and not this shell's. */
export function serviceSecretProblems(config: ResolvedConfig): string[] {
  return readSecrets(config, readEnvFile(envFilePath())).problems;
}
