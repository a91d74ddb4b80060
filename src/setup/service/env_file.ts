import { join } from "../../support/paths.ts";
import { appFolder } from "../../support/folders.ts";
import { readTextIfAny } from "../../support/decode_text.ts";

/** Where the service finds the secrets that the config names with `env`. */
export function envFilePath(): string {
  return join(appFolder("CONFIG"), "env");
}

function unquote(value: string): string {
  if (/^'.*'$/s.test(value)) return value.slice(1, -1);
  if (/^".*"$/s.test(value)) return value.slice(1, -1).replace(/\\(["\\`$])/g, "$1");
  return value.replace(/\\(.)/gs, "$1");
}

/** `NAME=value` lines, quoted as for systemd. Nothing is expanded. */
export function readEnvFile(path: string): Map<string, string> {
  const variables = new Map<string, string>();
  for (const line of readTextIfAny(path)?.split(/[\r\n]/) ?? []) {
    const [, name, value] = /^(?:export\s+)?([A-Za-z_]\w*)\s*=([^\0]*)$/.exec(line.trim()) ?? [];
    if (name) variables.set(name, unquote(value.trim()));
  }
  return variables;
}

/** The names that this process has read in environment files, which may since have been edited. */
export const VARIABLES_OF_FILES: Set<string> = new Set();

/** A variable that is set already keeps its value, and a missing file sets nothing. */
export function loadEnvFile(path: string): void {
  for (const [name, value] of readEnvFile(path)) {
    VARIABLES_OF_FILES.add(name);
    if (!Deno.env.has(name)) Deno.env.set(name, value);
  }
}
