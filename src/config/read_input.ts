import { codePageProblem } from "../support/decode_text.ts";
import { messageOf, UsageError } from "../support/errors.ts";
import { type ConfigFile, findConfig, isScript } from "./find.ts";
import { importScript } from "./import_script.ts";
import { starterConfig } from "./starter.ts";

/** A config before it is checked. YAML stays as bytes, since its parser is slow to load. */
export type ConfigInput =
  | { file?: ConfigFile; value: unknown }
  | { file: ConfigFile; yaml: Uint8Array };

function readBytes({ path, realPath }: ConfigFile): Uint8Array {
  try {
    const bytes = Deno.readFileSync(realPath);
    const garbled = codePageProblem(bytes);
    if (garbled) throw new Error(garbled);
    return bytes;
  } catch (error) {
    throw new UsageError(`cannot read the config ${path}: ${messageOf(error)}`);
  }
}

export async function readConfigInput(flag: string | undefined): Promise<ConfigInput> {
  const file = findConfig(flag);
  if (!file) return { value: starterConfig() };
  const bytes = readBytes(file);
  return isScript(file) ? { file, value: await importScript(file, bytes) } : { file, yaml: bytes };
}
