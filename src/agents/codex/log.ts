// Reads Codex's session logs, which it calls rollouts.

import { openIfRegular, pathStamp } from "../../support/files.ts";
import { homeFolder } from "../../support/folders.ts";
import {
  countOf,
  type Fields,
  fieldsOf,
  percentOf,
  secondsTimeOf,
  stringOf,
  textOf,
  textsOf,
  timeOf,
} from "../../support/json_values.ts";
import { join } from "../../support/paths.ts";
import { readAt } from "../../support/read_lines.ts";
import type { Limit, QuotaWindow, Recorder, Usage } from "../activity.ts";
import { typedPrompt } from "../activity_prompts.ts";
import { limitIn } from "../limits.ts";
import { tagged } from "../log_blocks.ts";
import { recordsIn, stemOf } from "../log_files.ts";
import { agentFolders, type LogFolder, type LogReader, matching } from "../log_reader.ts";
import { beginReplay, type Owner, type Replay, replayJudge } from "./log_replay.ts";
import {
  callOf,
  endProcess,
  type ProcessMemory,
  recordResult,
  resultOf,
  withProcess,
} from "./log_tools.ts";
import { countsOf, isFirstMention, spentBy, tokensOf, type UsageMemory } from "./log_usage.ts";

// Codex appends each name that a session is given to an index beside its rollouts.

const NAME_INDEX = "session_index.jsonl";

/** By path, since one scan asks for thousands of sessions. */
const indexes = new Map<string, { stamp: string; names: Map<unknown, unknown> }>();

function readIndex(path: string): Map<unknown, unknown> {
  try {
    if (!Deno.statSync(path).isFile) return new Map();
    return new Map(recordsIn(path).map(({ id, thread_name }) => [id, thread_name]));
  } catch {
    // The index is read as a log too, which is where a problem with it is told.
    return new Map();
  }
}

/** The latest name of a session in Codex's folder `home`. */
function indexedName(home: string, id: string): string | undefined {
  const path = `${home}/${NAME_INDEX}`;
  const stamp = pathStamp(path);
  if (indexes.get(path)?.stamp !== stamp) indexes.set(path, { stamp, names: readIndex(path) });
  return stringOf(indexes.get(path)!.names.get(id));
}

/** Early versions say 299 minutes for five hours. */
function wholeHours(minutes: number): number {
  return minutes % 60 === 59 ? minutes + 1 : minutes;
}

/** The windows in the `rate_limits` of a `token_count` that was logged at `at`. */
function quotaOf(limits: Fields, at: number): QuotaWindow[] {
  const id = stringOf(limits.limit_id) ?? "codex";
  const limit = id === "codex" ? undefined : stringOf(limits.limit_name) ?? id;
  return [limits.primary, limits.secondary].map(fieldsOf).flatMap((window) => {
    const minutes = wholeHours(countOf(window.window_minutes));
    const usedPercent = percentOf(window.used_percent);
    if (!minutes || usedPercent === undefined) return [];
    const seconds = countOf(window.resets_in_seconds);
    const resetsAt = secondsTimeOf(window.resets_at) ?? (seconds ? at + seconds * 1000 : undefined);
    return { limit, minutes, usedPercent, resetsAt };
  });
}

function errorIn(event: Fields): string | undefined {
  if (event.type === "error") return stringOf(event.message);
  return event.type === "task_complete" ? stringOf(fieldsOf(event.error).message) : undefined;
}

const TAIL_BYTES = 64 * 1024;

/** The rate limit at which a rollout's latest turn failed, if it did. No hook tells of that. */
export function limitAtEndOf(path: string): Limit | undefined {
  using file = openIfRegular(path);
  if (!file) return undefined;
  const tail = readAt(file, Math.max(0, file.statSync().size - TAIL_BYTES), TAIL_BYTES);
  let limit: Limit | undefined;
  let windows: QuotaWindow[] = [];
  for (const line of new TextDecoder().decode(tail).split("\n")) {
    try {
      const { timestamp, payload } = JSON.parse(line);
      const [at, event] = [timeOf(timestamp), fieldsOf(payload)];
      const error = errorIn(event);
      if (at && event.rate_limits) windows = quotaOf(fieldsOf(event.rate_limits), at);
      if (at && error) limit = limitIn(error, at, windows);
      else if (event.type === "task_started" || event.type === "user_message") limit = undefined;
    } catch { /* the first line and the last may be cut */ }
  }
  return limit;
}

interface Memory extends UsageMemory, ProcessMemory {
  id: string;
  /** Of the latest line. The oldest format dates only its first. */
  at: number;
  undatedItems: number;
  model: string;
  provider: string;
  speed: Usage["speed"];
  /** Since the latest request. */
  webSearches: number;
  replay: Replay;
  /** The kind of event and the length of this turn's prompt, which two kinds may both log. */
  prompt: [string, number];
}

const HOME_OF_LOG = /^(.*)\/(?:archived_)?sessions\//;
/** What the client sends in the user's name. */
const INJECTED = /^(?:<[a-z_ ]+>|# AGENTS\.md)/;

const SPEEDS = new Map<unknown, Usage["speed"]>([["priority", "fast"], ["fast", "fast"], [
  "flex",
  "flex",
]]);

function foldersIn(home: string): LogFolder[] {
  return ["sessions", "archived_sessions"].map((name) => ({ path: join(home, name), depth: 5 }));
}

/** Reads one rollout. Its keys hold the session's id and not its path, since rollouts move. */
class Rollout {
  #judge?: ReturnType<typeof replayJudge>;

  constructor(
    private readonly path: string,
    private readonly memory: Partial<Memory>,
    private readonly out: Recorder,
  ) {}

  get #home(): string {
    return HOME_OF_LOG.exec(this.path)![1];
  }

  read(record: Fields): void {
    const { memory } = this;
    const at = memory.at = timeOf(record.timestamp) ?? memory.at;
    if (!at) return;
    const payload = fieldsOf(record.payload);
    if (!memory.id) {
      const isMeta = record.type === "session_meta" || !record.type;
      this.#begin(isMeta ? fieldsOf(record.payload ?? record) : {}, at);
      if (isMeta) return;
    }
    if (!record.payload) return this.#readBareItem(record, at);
    const owner = this.#ownerOf(record, at);
    if (record.type === "turn_context" || payload.type === "thread_settings_applied") {
      this.#readSettings(fieldsOf(payload.thread_settings ?? payload));
    } else if (record.type === "token_usage_record" || payload.type === "token_count") {
      this.#readUsage(payload, at, owner);
    } else if (owner !== "parent") {
      if (record.type === "event_msg") this.#readEvent(payload, at);
      if (record.type === "response_item") this.#readItem(payload, at, `${memory.id}:${at}`);
    }
  }

  #begin(meta: Fields, at: number): void {
    const id = this.memory.id = stringOf(meta.id) ?? stemOf(this.path).slice(-36);
    const spawn = fieldsOf(fieldsOf(fieldsOf(meta.source).subagent).thread_spawn);
    const forkedFrom = stringOf(meta.forked_from_id);
    const parentId = stringOf(meta.parent_thread_id) ?? stringOf(spawn.parent_thread_id);
    const origin = forkedFrom ?? parentId;
    if (origin) this.memory.replay = beginReplay(id, origin, at, forkedFrom !== undefined);
    this.memory.provider = stringOf(meta.model_provider);
    const git = fieldsOf(meta.git);
    const [cwd, branch, remote] = [meta.cwd, git.branch, git.repository_url].map(stringOf);
    this.out.enter({ id, parentId, cwd, branch, remote }, at);
    this.out.describe({ name: indexedName(this.#home, id) });
    this.out.status(at, "starting");
  }

  #ownerOf(record: Fields, at: number): Owner {
    if (!this.memory.replay) return "child";
    this.#judge ??= replayJudge(this.memory.replay, foldersIn(this.#home));
    const owner = this.#judge(record, at);
    if (owner === "child") delete this.memory.replay;
    return owner;
  }

  #readSettings(settings: Fields): void {
    const { memory } = this;
    memory.model = stringOf(settings.model) ?? memory.model;
    memory.provider = stringOf(settings.model_provider_id) ?? memory.provider;
    if ("service_tier" in settings) memory.speed = SPEEDS.get(settings.service_tier);
    this.out.describe({ model: memory.model });
  }

  #readQuota(limits: Fields, at: number): void {
    const home = this.#home;
    const windows = quotaOf(limits, at);
    this.out.quota(at, windows, home === join(homeFolder(), ".codex") ? undefined : home);
  }

  #readUsage(payload: Fields, at: number, owner: Owner): void {
    const { memory } = this;
    if (payload.rate_limits && owner === "child") {
      this.#readQuota(fieldsOf(payload.rate_limits), at);
    }
    const source = payload.type === "token_count" ? "count" : "record";
    const counts = source === "count"
      ? spentBy(fieldsOf(payload.info), memory)
      : countsOf(payload.usage);
    if (!counts || !isFirstMention(source, counts, memory) || owner !== "child") return;
    const key = stringOf(payload.response_id) ?? `${at}:${memory.runningSum ?? counts}`;
    const { model, provider, speed, webSearches } = memory;
    delete memory.webSearches;
    this.out.usage(`${memory.id}:${key}`, at, {
      ...tokensOf(counts),
      model,
      provider,
      speed,
      webSearches,
    });
  }

  #readPrompt(kind: string, text: string, at: number): void {
    const [lastKind, lastLength] = this.memory.prompt ?? [kind];
    if (lastKind !== kind && lastLength === text.length) return;
    this.memory.prompt = [kind, text.length];
    this.out.message(
      `${this.memory.id}:${at}:prompt${text.length}`,
      at,
      "prompt",
      typedPrompt(text),
    );
  }

  #readEvent(event: Fields, at: number): void {
    const { out } = this;
    const item = fieldsOf(event.item);
    const error = errorIn(event);
    if (error) return out.message(`${this.memory.id}:${at}:error`, at, "error", error);
    switch (event.type) {
      case "user_message":
        return this.#readPrompt(event.type, textOf(event.message), at);
      case "item_completed":
        if (item.type === "UserMessage") this.#readPrompt(event.type, textOf(item.content), at);
        return;
      case "thread_name_updated":
        if ((event.thread_id ?? this.memory.id) !== this.memory.id) return;
        return out.describe({ title: stringOf(event.thread_name) });
      case "task_started":
        delete this.memory.prompt;
        return out.status(at, "working");
      case "task_complete":
        return out.turnEnded(at);
      case "turn_aborted":
        return out.interrupted(at);
      case "exec_command_end":
      case "patch_apply_end": {
        const failed = Boolean(event.exit_code) || event.success === false;
        const callId = String(event.call_id);
        const wasRunning = endProcess(this.memory, callId);
        // The output of a declined call follows, and says so.
        if (event.status === "declined" || (!failed && !wasRunning)) return;
        const output = textOf(event.aggregated_output) || textOf(event.stderr);
        return out.toolResult(callId, at, { failed, output });
      }
    }
  }

  #readItem(item: Fields, at: number, key: string): void {
    const { out } = this;
    const type = String(item.type);
    if (type === "message" && item.role === "assistant") {
      const text = textOf(item.content);
      out.message(`${key}:${text.length}`, at, "reply", text);
    } else if (type.endsWith("_call")) {
      const call = withProcess(this.memory, callOf(item));
      // Opening a page, or looking in one, is free.
      if (type === "web_search_call" && (fieldsOf(item.action).type ?? "search") === "search") {
        this.memory.webSearches = (this.memory.webSearches ?? 0) + 1;
      }
      out.toolCall(`${key}:${call.id ?? type}`, at, call);
    } else if (type.endsWith("_output")) {
      recordResult(out, this.memory, String(item.call_id), at, resultOf(item.output));
    }
  }

  /** Until September 2025 there was no envelope, and no field for a prompt or the folder. */
  #readBareItem(item: Fields, at: number): void {
    const { memory } = this;
    const key = `${memory.id}:#${memory.undatedItems = (memory.undatedItems ?? 0) + 1}`;
    if (item.role !== "user") return this.#readItem(item, at, key);
    this.out.enter({ id: memory.id!, cwd: tagged("cwd", textOf(item.content)) });
    const typed = textsOf(item.content).filter((text) => !INJECTED.test(text));
    this.out.message(key, at, "prompt", typedPrompt(typed.join("\n")));
  }
}

const reader: LogReader<Memory> = {
  roots: () => agentFolders("CODEX_HOME", ".codex"),
  foldersIn: (root) => [...foldersIn(root), { path: root, depth: 1 }],
  logOf: matching(
    /\/(?:archived_)?sessions\/.*(?<!\/history)\.jsonl(?:\.zst)?$|\/session_index\.jsonl$/,
  ),
  open({ path, memory }, out) {
    if (path.endsWith(`/${NAME_INDEX}`)) {
      return ({ id, thread_name }) => out.rename(String(id), stringOf(thread_name) ?? "");
    }
    const rollout = new Rollout(path, memory, out);
    return (record) => rollout.read(record);
  },
};

export default reader;
