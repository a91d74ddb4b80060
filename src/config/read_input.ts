import { messageOf, UsageError } from "../support/errors.ts";
import { type ConfigFile, findConfig, isScript } from "./find.ts";
import { importScript } from "./import_script.ts";
import { starterConfig } from "./starter.ts";

/** A config before it is checked. YAML stays as bytes, since its parser is slow to load. */
export type ConfigInput =
  | { file?: ConfigFile; value: unknown }
  | { file: ConfigFile; yaml: Uint8Array };

export async function readConfigInput(flag: string | undefined): Promise<ConfigInput> {
  const file = findConfig(flag);
  if (!file) return { value: starterConfig() };
  if (isScript(file)) return { file, value: await importScript(file) };
  try {
    return { file, yaml: Deno.readFileSync(file.realPath) };
  } catch (error) {
    throw new UsageError(`cannot read the config ${file.path}: ${messageOf(error)}`);
  }
}
