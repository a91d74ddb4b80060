// Loads the whole config, and says what is wrong with it. `load_settings.ts` is the quick way.
import type * as z from "zod";
import { UsageError } from "../support/errors.ts";
import { load } from "../support/own_files.ts";
import type { ConfigFile } from "./find.ts";
import { keepGuards } from "./kept_guards.ts";
import { type ConfigInput, readConfigInput } from "./read_input.ts";
import { resolveConfig } from "./resolve.ts";
import type { ResolvedConfig } from "./resolved.ts";
import { formatKeyPath, keyFinder } from "./resolver.ts";
import { type CheckedConfig, configSchema } from "./schema.ts";
import { plainWords } from "./schema_parts.ts";
import { withLikelyCause } from "./yaml_slips.ts";

function describe(issues: z.core.$ZodIssue[], file: ConfigFile | undefined): string[] {
  const placeOf = keyFinder(file);
  return issues.flatMap((issue) => {
    const { path, message } = issue;
    const name = formatKeyPath(path);
    if (issue.code === "unrecognized_keys") {
      const lines = message.split("\n");
      return issue.keys.map((key, i) => `${placeOf([...path, key])}: ${name} ${lines[i]}`);
    }
    // A missing key has no line of its own, and the next one of that name is someone else's.
    const place = placeOf(message === "is missing" ? path.slice(0, -1) : path);
    const isBareTemplate = path.at(-1) === "payload_template" && message.endsWith("set of keys");
    return `${place}: ${name} ${message}${isBareTemplate ? ". Put the template in quotes." : ""}`;
  });
}

/** Throws one error that lists every problem. */
export function validateConfig(value: unknown, file: ConfigFile | undefined): CheckedConfig {
  const { data, error } = configSchema.safeParse(value, { error: plainWords, jitless: true });
  if (data) return data;
  const problems = [...new Set(describe(error.issues, file))];
  const [count, them] = problems.length === 1
    ? ["a problem", "it"]
    : [`${problems.length} problems`, "them"];
  throw new UsageError(
    [`the config has ${count}`, ...problems].join("\n  "),
    `Fix ${them}, then run: agent-watcher check`,
  );
}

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
