// What is in these files is never stored, whether or not it looks like a secret.

import type { ToolSummary } from "../../agents/activity_tools.ts";

export const WITHHELD = "[withheld: a sensitive file]";

const SENSITIVE_NAME = [
  String
    .raw`\.env(?<!(?:process|meta|Deno|Bun|\bself|\bthis)\.env)(?:rc|(?:[.-][\w-]{1,30}){0,3})` +
  String.raw`(?<![.-](?:example|sample|template|dist|[jt]s))`,
  String.raw`\.(?:ssh|gnupg|aws|kube|secrets|password-store)(?:/[\w./*-]{0,200})?`,
  String.raw`\.(?:netrc|npmrc|pypirc|pgpass|git-credentials|htpasswd|dev\.vars)`,
  String.raw`\.(?:pem|key|p12|pfx|jks|keystore|ppk|tfvars|tfstate)`,
  String.raw`id_(?:rsa|dsa|ecdsa|ed25519)|/etc/shadow|gh/hosts\.yml|\.docker/config\.json`,
  String.raw`(?:credentials|secrets?|oauth_creds|auth)\.(?:json|ya?ml|toml)`,
].join("|");
const SENSITIVE_PATH = new RegExp(String.raw`(?:${SENSITIVE_NAME})(?![\w(/-]|\.\w)`);
/** The line before a file's content, in a diff or where several files are shown. */
const SENSITIVE_HEADING = new RegExp(
  String.raw`^(?:diff --git|---|\+\+\+|==>) \S{0,300}(?:${SENSITIVE_NAME})(?:\s|$)`,
  "m",
);
/** A line that a search found in such a file. */
const SENSITIVE_MATCH = new RegExp(
  String.raw`^([^\s:]{0,300}(?:${SENSITIVE_NAME})(?::|-\d+-)).+`,
  "gm",
);

/** Windows writes its paths with backslashes. */
const BACKSLASH_IN_PATH = /(?<=\.(?:ssh|gnupg|aws|kube|secrets|docker)|gh)\\+/g;

export function isSensitivePath(text: string): boolean {
  return SENSITIVE_PATH.test(text.includes("\\") ? text.replace(BACKSLASH_IN_PATH, "/") : text);
}

/** Without what reads as a property, such as `event.key`. */
export function withoutProperties(prose: string): string {
  return prose.replace(/(?<![\w/.\\-])[\w.]*[\w\])]\.(?:key|env)\b/g, "");
}

/**
 * Narrows a command line to the words that may name a file: `wordsThatNameFiles`. It needs the
 * shell's parser, which a hook loads only for a line that fits `isSensitivePath` as a whole.
 */
export type FileWords = (line: string) => string;

/** Whether a call names such a file, or runs in such a folder. */
export function namesSensitiveFile(
  { tool, text, files, folder, pattern }: ToolSummary,
  fileWords: FileWords,
): boolean {
  if (files.length > 0) return files.some(isSensitivePath);
  if (folder && isSensitivePath(folder)) return true;
  if (tool === "plan" || tool === "ask" || !isSensitivePath(text)) return false;
  if (tool === "shell") return isSensitivePath(fileWords(text));
  if (tool === "agent") return isSensitivePath(withoutProperties(text));
  return isSensitivePath(pattern ? text.replace(pattern, "") : text);
}

/** An output without what it shows of such files, as a diff or a search may. */
export function withoutSensitiveFiles(output: string): string {
  if (!SENSITIVE_PATH.test(output)) return output;
  return SENSITIVE_HEADING.test(output)
    ? WITHHELD
    : output.replace(SENSITIVE_MATCH, `$1${WITHHELD}`);
}
