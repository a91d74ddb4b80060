// All text passes through here on its way to the journal or the hook spool.

import type { MessageKind, Outcome, Tool, ToolCall, ToolResult } from "../../agents/activity.ts";
import {
  isDenial,
  type PlanKind,
  proposedPlan,
  summarizeCall,
} from "../../agents/activity_tools.ts";
import { fingerprint } from "../../support/hash.ts";
import { loggedPath, withSlashes } from "../../support/logged_paths.ts";
import { maskAndCap, maskSecrets } from "./mask.ts";
import { markOf } from "./mask/repeats.ts";
import {
  type FileWords,
  namesSensitiveFile,
  WITHHELD,
  withoutSensitiveFiles,
} from "./sensitive_files.ts";
import type { JournalSettings } from "./settings.ts";

export type Privacy = Pick<JournalSettings["activity"], "capture" | "exclude">;

/** A message or tool call that is fit to be stored. */
export interface SafeEvent {
  kind: MessageKind | "note" | "tool";
  /** The same whether a hook or a log told of it. */
  likeness: string;
  text?: string;
  tool?: Tool;
  toolName?: string;
  callId?: string;
  files?: string[];
  planKind?: PlanKind;
  /** Whether it names a sensitive file. Undefined where only its output can tell. */
  isSensitive?: boolean;
  /** Of the values that were masked in it, to know them again. */
  marks?: string[];
}

export interface SafeResult {
  /** Undefined while its process runs. */
  outcome?: Outcome;
  plan?: string;
  output?: string;
  durationMs?: number;
  marks?: string[];
}

const MAX_MESSAGE = 64_000;
const MAX_TOOL_TEXT = 2_000;
const MAX_NAME = 1_000;
const MAX_FILES = 200;

/** A command that may hold what it writes. Redirecting a stream away does not count. */
const WRITES = /(?<![2&])>|<<|\b(?:tee|sed|perl|python3?|node)\b/;

function likenessOf(what: string, text: string): string {
  // A hook may see a prompt before context is added to it, and a whole turn's text as the reply.
  const part = what === "reply" ? text.slice(-200) : text.slice(0, 200);
  const squeezed = part.replace(/\s+/g, "");
  return fingerprint(what + (what === "reply" ? squeezed.slice(-60) : squeezed.slice(0, 100)))
    .slice(0, 8);
}

function captured(privacy: Privacy, text: string): string | undefined {
  return privacy.capture === "full" && text !== "" ? text.replaceAll("\0", "") : undefined;
}

function marksOf(privacy: Privacy, found: Set<string>): string[] | undefined {
  return privacy.capture === "full" && found.size > 0 ? Array.from(found, markOf) : undefined;
}

/** An id, a path or the name of a model: kept with any `capture`. */
export function safeName(name: string): string;
export function safeName(name: string | undefined): string | undefined;
export function safeName(name: string | undefined): string | undefined {
  return name?.slice(0, MAX_NAME).toWellFormed();
}

export function safeTitle(privacy: Privacy, text: string): string | undefined {
  const line = maskAndCap(text, MAX_TOOL_TEXT).trim().replace(/\s+/g, " ");
  return captured(privacy, line.length > 100 ? line.slice(0, 99).toWellFormed() + "…" : line);
}

export function safeMessage(privacy: Privacy, kind: MessageKind | "note", raw: string): SafeEvent {
  const found = new Set<string>();
  const text = maskAndCap(raw.trim(), MAX_MESSAGE, found);
  const planKind = kind === "reply" && proposedPlan(text) ? "plan" : undefined;
  return {
    kind,
    likeness: likenessOf(kind, text),
    text: captured(privacy, text),
    planKind,
    marks: marksOf(privacy, found),
  };
}

export function safeCall(
  privacy: Privacy,
  call: ToolCall,
  cwd: string | undefined,
  fileWords: FileWords = (line) => line,
): SafeEvent {
  const summary = summarizeCall(call);
  const { tool, text: raw, planKind } = summary;
  const files = summary.files.slice(0, MAX_FILES).map((path) => loggedPath(safeName(path), cwd));
  const isSensitive = namesSensitiveFile(
    { ...summary, files, folder: summary.folder ?? cwd },
    fileWords,
  );
  const mayHoldContent = tool === "shell" ? WRITES.test(raw) : tool === "mcp" || tool === "other";
  const found = new Set<string>();
  const masked = maskAndCap(raw, planKind ? MAX_MESSAGE : MAX_TOOL_TEXT, found);
  const text = isSensitive && mayHoldContent ? WITHHELD : masked;
  return {
    kind: "tool",
    likeness: likenessOf("tool", files.length > 0 ? files[0] : text),
    text: captured(privacy, text),
    tool,
    planKind,
    toolName: safeName(call.name),
    callId: safeName(call.id),
    files: files.length > 0 ? files.map((path) => maskSecrets(path)) : undefined,
    marks: marksOf(privacy, found),
    isSensitive: isSensitive || (files.length === 1 && !raw.includes("*") ? false : undefined),
  };
}

function safeOutput(output: string, isSensitive: boolean | undefined, found: Set<string>): string {
  const shown = isSensitive
    ? WITHHELD
    : isSensitive === false
    ? output
    : withoutSensitiveFiles(output);
  // What is withheld is searched all the same, since the model may go on to quote it.
  if (shown !== output) maskAndCap(output, MAX_MESSAGE, found);
  return maskAndCap(shown, MAX_TOOL_TEXT, found);
}

function outcomeOf({ outcome, failed, output, isRunning }: ToolResult): Outcome | undefined {
  if (outcome) return outcome;
  if (failed) return isDenial(output) ? "denied" : "error";
  return isRunning ? undefined : "ok";
}

export function safeResult(
  privacy: Privacy,
  result: ToolResult,
  isSensitive?: boolean,
): SafeResult {
  const { output, durationMs, plan } = result;
  const isWanted = privacy.capture === "full" && output !== "";
  const found = new Set<string>();
  return {
    outcome: outcomeOf(result),
    plan: plan && captured(privacy, maskAndCap(plan, MAX_MESSAGE, found)),
    output: isWanted ? captured(privacy, safeOutput(output, isSensitive, found)) : undefined,
    durationMs,
    marks: marksOf(privacy, found),
  };
}

/** Matches the folders that `pattern` names, and all below them. A bare name may be anywhere. */
function folderPattern(pattern: string): RegExp {
  const glob = pattern.includes("/") ? pattern.replace(/(?:\/\*\*|\/)$/, "") : `**/${pattern}`;
  const wildcards: Record<string, string> = { "**/": "(?:.*/)?", "**": ".*", "*": "[^/]*" };
  const source = glob.replace(
    /\*\*\/?|[^\w/]/g,
    (sign) => wildcards[sign] ?? (sign === "?" ? "[^/]" : RegExp.escape(sign)),
  );
  return new RegExp(`^${source}(?:/|$)`);
}

/** Agents report the real path of their folder, whatever link led there. */
function withRealPath(pattern: string): string[] {
  try {
    return pattern.startsWith("/") ? [pattern, Deno.realPathSync(pattern)] : [pattern];
  } catch {
    return [pattern];
  }
}

/** Gives the test of whether `activity.exclude` covers a folder. */
export function exclusionTest({ exclude }: Privacy): (folder: string | undefined) => boolean {
  const patterns = exclude.flatMap(withRealPath).map(folderPattern);
  return (folder) =>
    folder !== undefined && patterns.some((pattern) => pattern.test(withSlashes(folder)));
}
