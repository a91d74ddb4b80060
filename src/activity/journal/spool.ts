// Hooks append here, and whoever next opens the journal takes it in. An agent waits for its hook,
// so this path opens no database, syncs nothing, and imports little.

import type { HookActivity, Limit, Status, ToolCall } from "../../agents/activity.ts";
import { readHookEvent } from "../../agents/activity_hooks.ts";
import { summarizeCall } from "../../agents/activity_tools.ts";
import type { AgentName } from "../../agents/names.ts";
import { unlessMissing } from "../../support/errors.ts";
import { listFolder, openRegularFile } from "../../support/files.ts";
import { type Fields, stringOf } from "../../support/json_values.ts";
import { load } from "../../support/own_files.ts";
import { type AgentProcess, findAgentProcess, HAS_PROC } from "../../support/process.ts";
import { writeAllSync } from "../../support/stdio.ts";
import {
  exclusionTest,
  type Privacy,
  safeCall,
  type SafeEvent,
  safeMessage,
  safeName,
  type SafeResult,
  safeResult,
} from "./privacy.ts";
import { rawFileNames } from "./raw_spool.ts";
import { type FileWords, isSensitivePath } from "./sensitive_files.ts";
import type { JournalSettings } from "./settings.ts";

export const SPOOL_VERSION = 1;

/** One line of the spool. */
export interface SpooledEvent {
  version: typeof SPOOL_VERSION;
  at: number;
  agent: AgentName;
  id: string;
  parentId?: string;
  identity?: string;
  cwd?: string;
  model?: string;
  process?: AgentProcess;
  status?: Status;
  limit?: Limit;
  isReminder?: boolean;
  asksApproval?: boolean;
  isInterrupt?: boolean;
  background?: string[];
  event?: SafeEvent;
  result?: SafeResult;
  /** What the guards said of the call in `event`. */
  decision?: { action: string; reason?: string };
  /** It was put aside first, and whoever took it from there may have hung or died meanwhile. */
  mayRepeat?: boolean;
}

const OPEN_FILE = "open.jsonl";
const MAX_FILE_BYTES = 8 * 1024 * 1024;
const MAX_SEALED_FILES = 7;

export function spoolFolder(settings: Pick<JournalSettings, "stateDir">): string {
  return `${settings.stateDir}/hook-spool`;
}

export function hasSpooledEvents(settings: Pick<JournalSettings, "stateDir">): boolean {
  const open = unlessMissing(() => Deno.statSync(`${spoolFolder(settings)}/${OPEN_FILE}`));
  return open !== undefined || rawFileNames(settings.stateDir).length > 0;
}

/** The files that take no more lines, oldest first. */
export function sealedFiles(folder: string): string[] {
  const entries = listFolder(folder);
  return entries.filter(({ name }) => name.startsWith("sealed-"))
    .map(({ name }) => `${folder}/${name}`).sort();
}

/** Has later events go to a new file. Lock a sealed one to wait for the hooks still writing it. */
export function sealSpool(folder: string): void {
  const name = `sealed-${Date.now()}-${crypto.randomUUID()}.jsonl`;
  unlessMissing(() => Deno.renameSync(`${folder}/${OPEN_FILE}`, `${folder}/${name}`));
}

function openForAppend(folder: string): Deno.FsFile {
  const open = (): Deno.FsFile =>
    openRegularFile(`${folder}/${OPEN_FILE}`, { append: true, create: true, mode: 0o600 });
  const file = unlessMissing(open);
  if (!file) Deno.mkdirSync(folder, { recursive: true, mode: 0o700 });
  return file ?? open();
}

/** Returns the size that the file had. */
function append(folder: string, line: string): number {
  while (true) {
    using file = openForAppend(folder);
    // Either test fails only where the file was sealed since it was opened.
    if (!file.tryLockSync(false)) continue;
    const { ino, size } = file.statSync();
    if (unlessMissing(() => Deno.statSync(`${folder}/${OPEN_FILE}`))?.ino !== ino) continue;
    // The first newline ends a line that a full disk cut short.
    writeAllSync(file, `\n${line}\n`);
    return size;
  }
}

async function fileWordsFor(call: ToolCall): Promise<FileWords | undefined> {
  const { tool, text } = summarizeCall(call);
  if (tool !== "shell" || !isSensitivePath(text)) return undefined;
  return (await load<typeof import("./command_files.ts")>("./command_files.ts", import.meta.url))
    .wordsThatNameFiles;
}

async function safeParts(privacy: Privacy, activity: HookActivity): Promise<Partial<SpooledEvent>> {
  const { message, call, result, cwd, partOf } = activity;
  if (message) return { event: safeMessage(privacy, message.kind, message.text) };
  if (!call) return {};
  const event = safeCall(
    privacy,
    partOf ? { ...call, id: partOf } : call,
    cwd,
    await fileWordsFor(call),
  );
  return { event, result: result && safeResult(privacy, result, event.isSensitive) };
}

/** What a payload does not say of its event. */
interface Circumstances extends Pick<SpooledEvent, "at" | "identity" | "process" | "mayRepeat"> {
  /** The folder that the session began in. */
  project?: string;
  decision?: { action: string; reason: string };
}

/** Records a hook's event, masked. It must run in the hook's process, to find the agent's. */
export async function spoolHookEvent(
  settings: Pick<JournalSettings, "stateDir" | "activity">,
  agent: AgentName,
  eventName: string,
  payload: Fields,
  decision?: Circumstances["decision"],
): Promise<void> {
  const activity = await readHookEvent(agent, eventName, payload);
  if (!activity) return;
  // The hook may know more of a limit than the payload says.
  activity.limit &&= payload.agent_watcher_limit as Limit ?? activity.limit;
  await spoolActivity(settings, agent, activity, {
    at: Date.now(),
    identity: stringOf(payload.agent_watcher_as),
    project: Deno.env.get("CLAUDE_PROJECT_DIR"),
    process: HAS_PROC || !activity.call ? findAgentProcess() : undefined,
    decision,
  });
}

export async function spoolActivity(
  settings: Pick<JournalSettings, "stateDir" | "activity">,
  agent: AgentName,
  activity: HookActivity,
  { at, identity, project, process, decision, mayRepeat }: Circumstances,
): Promise<void> {
  if ([activity.cwd, project].some(exclusionTest(settings.activity))) return;
  const spooled: SpooledEvent = {
    version: SPOOL_VERSION,
    at,
    agent,
    id: safeName(activity.id),
    parentId: safeName(activity.parentId),
    identity,
    cwd: safeName(activity.cwd),
    model: safeName(activity.model),
    process,
    mayRepeat: activity.partOf ? true : mayRepeat,
    status: activity.status,
    limit: activity.limit,
    isReminder: activity.isReminder,
    asksApproval: activity.asksApproval,
    isInterrupt: activity.isInterrupt,
    background: activity.background?.map((id) => safeName(id)),
    ...await safeParts(settings.activity, activity),
  };
  if (decision) {
    const { action, reason } = decision;
    spooled.decision = { action, reason: safeMessage(settings.activity, "reply", reason).text };
    if (action === "ask") spooled.status = "awaiting_input";
  }
  const folder = spoolFolder(settings);
  if (append(folder, JSON.stringify(spooled)) < MAX_FILE_BYTES) return;
  sealSpool(folder);
  for (const path of sealedFiles(folder).slice(0, -MAX_SEALED_FILES)) {
    unlessMissing(() => Deno.removeSync(path));
  }
}
