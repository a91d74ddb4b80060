import { readTextIfAny } from "../../support/decode_text.ts";
import { appFolder } from "../../support/folders.ts";
import { join } from "../../support/paths.ts";

/** Where the service finds the secrets that the config names with `env`. */
export function envFilePath(): string {
  return join(appFolder("CONFIG"), "env");
}

/** Quotes count only at a value's start, or after other quotes. One left open runs to the end. */
const QUOTED = String.raw`[ \t]*(?:'([^']*)'?|"((?:[^"\\]|\\[^]?)*)"?)`;
const UNQUOTED = String.raw`(?:[^\\\r\n]|\\[^]?)*`;

/** A comment, or else a line with or without `=`. A value may run on over more lines. */
const STATEMENT = new RegExp(
  String.raw`[#;][^\r\n]*|(?<key>[^ \t\r\n][^=\r\n]*)` +
    String.raw`(?:=(?<quoted>(?:${QUOTED})*)[ \t]*(?<rest>${UNQUOTED}))?`,
  "g",
);

interface Assignment {
  name: string;
  value: string;
  /** Its value holds what a shell would take for a comment. */
  hasRemark: boolean;
}

function valueOf(quoted: string, rest: string): string {
  const start = quoted.replace(
    new RegExp(QUOTED, "g"),
    (_, single, double) => single ?? double.replace(/\\(?:(["\\`$])|\n|$)/g, "$1"),
  );
  return start + rest.replace(/\\(?:([^\r\n])|[\r\n]|$)|[ \t]+$/g, "$1");
}

/**
 * Reads as systemd reads an `EnvironmentFile`, so that the file means the same under any manager:
 * nothing is expanded, and a `#` starts a comment only at the start of a line. Unlike systemd, it
 * also takes `export`, and a file in any encoding.
 */
function assignmentsIn(path: string): Assignment[] {
  const text = readTextIfAny(path)?.replaceAll("\r\n", "\n") ?? "";
  return [...text.matchAll(STATEMENT)].flatMap(({ groups }) => {
    const { key = "", quoted, rest } = groups!;
    const name = /^(?:export\s+)?([A-Za-z_]\w*)\s*$/.exec(key)?.[1];
    if (!name || rest === undefined || (quoted + rest).includes("\0")) return [];
    const hasRemark = /[ \t]#/.test(rest) || quoted !== "" && rest.startsWith("#");
    return [{ name, value: valueOf(quoted, rest), hasRemark }];
  });
}

export function readEnvFile(path: string): Map<string, string> {
  return new Map(assignmentsIn(path).map(({ name, value }) => [name, value]));
}

/** The variables whose line seems to end with a comment, which is part of their value. */
export function variablesWithRemarks(path: string): string[] {
  return assignmentsIn(path).filter(({ hasRemark }) => hasRemark).map(({ name }) => name);
}

export function envFileText(variables: Record<string, string>): string {
  return Object.entries(variables)
    .map(([name, value]) => `${name}="${value.replace(/["\\]/g, "\\$&")}"\n`).join("");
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
