import type { ResolvedConfig } from "../config/resolved.ts";
import { runLaunches } from "../control/launch/launcher.ts";
import { envFilePath, readEnvFile } from "../setup/service/env_file.ts";

export function launch(config: ResolvedConfig, signal: AbortSignal): Promise<void> {
  const { settings, launches: rules, secretVariables: named } = config;
  const inEnvFile = [...readEnvFile(envFilePath()).keys()];
  return runLaunches({ settings, rules, secrets: { named, inEnvFile } }, signal);
}
