import { readHookEvent } from "../../agents/activity_hooks.ts";
import { summarizeCall } from "../../agents/activity_tools.ts";
import { unlessMissing } from "../../support/errors.ts";
import { type Fields, isFields } from "../../support/json_values.ts";
import { lockFile } from "../../support/store/lock.ts";
import { watchShellCall } from "../commits/watch_shell_call.ts";
import { RAW_VERSION, type RawFacts, rawFileNames, rawFolder } from "./raw_spool.ts";
import type { JournalSettings } from "./settings.ts";
import { spoolActivity } from "./spool.ts";

/** An agent may be waiting. */
const LOCK_TIMEOUT_MS = 250;
/** By then its shell is no longer writing it. */
const UNFINISHED_MS = 10_000;

interface RawFile {
  path: string;
  at: number;
}

function parse(text: string): [RawFacts, Fields] | undefined {
  const end = text.indexOf("\n");
  try {
    const [facts, payload] = [text.slice(0, end), text.slice(end)].map((it) => JSON.parse(it));
    return facts.version === RAW_VERSION && isFields(payload) ? [facts, payload] : undefined;
  } catch {
    return undefined;
  }
}

async function replay(settings: JournalSettings, { path, at }: RawFile): Promise<void> {
  const event = parse(unlessMissing(() => Deno.readTextFileSync(path)) ?? "");
  const remove = (): void => unlessMissing(() => Deno.removeSync(path));
  if (!event) {
    if (Math.abs(Date.now() - at) > UNFINISHED_MS) remove();
    return;
  }
  const [{ agent, identity, project, process, reflogs }, payload] = event;
  const activity = await readHookEvent(agent, `${payload.hook_event_name}`, payload);
  if (!activity?.call) return remove();
  const summary = summarizeCall(activity.call);
  try {
    if (summary.tool === "shell") {
      await watchShellCall(settings, agent, activity, summary, { at, reflogs });
    }
  } finally {
    await spoolActivity(settings, agent, activity, {
      at,
      identity,
      project,
      process,
      mayRepeat: true,
    });
    remove();
  }
}

function oldestFirst(stateDir: string, session?: string): RawFile[] {
  return rawFileNames(stateDir, session).flatMap((name) => {
    const path = `${rawFolder(stateDir)}/${name}`;
    const info = unlessMissing(() => Deno.statSync(path));
    const pid = Number(name.split(".")[1]);
    return info?.isFile ? { path, at: info.mtime!.getTime(), pid } : [];
  }).sort((a, b) => a.at - b.at || a.pid - b.pid);
}

/**
 * Processes take turns, so that a call's start comes before its end. One that hangs is passed by.
 */
export async function replayRaw(settings: JournalSettings, session?: string): Promise<void> {
  const folder = rawFolder(settings.stateDir);
  using lock = Deno.openSync(folder);
  await lockFile(lock, folder, LOCK_TIMEOUT_MS).catch(() => {});
  const failures: unknown[] = [];
  for (const file of oldestFirst(settings.stateDir, session)) {
    await replay(settings, file).catch((error) => failures.push(error));
  }
  if (failures.length > 0) throw failures[0];
}
