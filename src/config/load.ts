import { load } from "../support/own_files.ts";
import { keepGuards } from "./kept_guards.ts";
import { type ConfigInput, readConfigInput } from "./read_input.ts";
import { resolveConfig } from "./resolve.ts";
import type { ResolvedConfig } from "./resolved.ts";
import { validateConfig } from "./validate.ts";
import { withLikelyCause } from "./yaml_slips.ts";

export async function valueOf(input: ConfigInput): Promise<unknown> {
  if (!("yaml" in input)) return input.value;
  const { parseYaml } = await load<typeof import("./parse_yaml.ts")>(
    "./parse_yaml.ts",
    import.meta.url,
  );
  return parseYaml(input.file.path, input.yaml);
}

export function checkConfig(value: unknown, input: ConfigInput): ResolvedConfig {
  try {
    return resolveConfig(validateConfig(value, input.file), input.file);
  } catch (error) {
    throw "yaml" in input ? withLikelyCause(error, input.yaml) : error;
  }
}

/** Finds, reads and checks the config. It reads no secret, and writes nothing. */
export async function loadConfig(flag: string | undefined): Promise<ResolvedConfig> {
  const input = await readConfigInput(flag);
  const config = checkConfig(await valueOf(input), input);
  keepGuards(config.settings);
  return config;
}
