import type {
  MessageKind,
  QuotaWindow,
  Recorder,
  SessionDetails,
  SessionInfo,
  Status,
  Tool,
  ToolCall,
  ToolResult,
  Usage,
} from "../../../agents/activity.ts";
import { isCommand } from "../../../agents/activity_prompts.ts";
import { limitIn } from "../../../agents/limits.ts";
import { repoName } from "../../../support/repo_name.ts";
import { wordsThatNameFiles } from "../command_files.ts";
import {
  type Privacy,
  safeCall,
  type SafeEvent,
  safeMessage,
  safeName,
  type SafeResult,
  safeResult,
  safeTitle,
} from "../privacy.ts";
import { WITHHELD } from "../sensitive_files.ts";
import {
  type Findings,
  hasBetterCounts,
  isBetterTitle,
  isEmpty,
  type LogFile,
  type LoggedEvent,
  noFindings,
  type SessionFacts,
  type StatusSpan,
  TITLE_RANKS,
} from "./batch.ts";

interface OpenCall {
  id: string;
  key: string;
  at: number;
  tool?: Tool;
  isSensitive?: boolean;
  /** It has answered, but its process goes on. */
  isRunning?: boolean;
}

interface Session {
  facts: SessionFacts;
  /** Where it works now. */
  folder?: string;
  isExcluded?: boolean;
  status?: Status;
  calls: OpenCall[];
  /** The ids of the latest results that had no call. */
  strays?: string[];
  /** The ids of the approvals that are open. */
  approvals?: string[];
  /** The ids of the calls that ask the user something, since the model last spoke. */
  questions?: string[];
  /** Its title is a command, to which no model has answered yet. */
  hasOpenCommand?: boolean;
}

/** What must be known to go on from the middle of a log. The last session is the current one. */
export type RecorderMemory = Session[];

export interface RecorderRules {
  privacy: Privacy;
  isExcluded(session: SessionInfo): boolean;
}

const MAX_OPEN_CALLS = 100;
const MAX_STRAYS = 32;
const MAX_REMEMBERED_SESSIONS = 32;

/** A subagent comes after any main session, and a copy opens later, or in a younger file. */
function seniorityOf({ id, parentId }: SessionFacts, at: number, file: LogFile): string {
  const times = [at, file.bornAt].map((time) => time.toString(36).padStart(9, "0"));
  return `${parentId ? 1 : 0}${times.join("")}${id.slice(-8)}`;
}

function withId(ids: string[] | undefined, id: string): string[] {
  return [...withoutId(ids, id), id].slice(-MAX_OPEN_CALLS);
}

function withoutId(ids: string[] | undefined, id: string): string[] {
  return ids?.filter((it) => it !== id) ?? [];
}

function currentTool(session: Session | undefined): Tool | undefined {
  return session?.calls.findLast(({ isRunning }) => !isRunning)?.tool;
}

/** Masks what a reader finds in one log, and gathers it until it is taken. */
export class BatchRecorder implements Recorder {
  readonly #sessions: Map<string, Session>;
  #entered?: Session;
  /** The entered session, unless it is excluded. */
  #current?: Session;
  #statusSpans = new Map<Session, StatusSpan[]>();
  #events = new Map<string, LoggedEvent>();
  #found = noFindings();
  #superseded?: [formerKey: string, key: string];
  /** The results that came before their calls. No bookmark holds them: the call may name a sensitive file. */
  readonly #strays = new Map<string, { at: number; result: SafeResult }>();
  /** A call has come whose result an earlier read passed over, so the log is to be read anew. */
  hasMissedResult = false;

  constructor(
    private readonly file: LogFile,
    private readonly rules: RecorderRules,
    memory: RecorderMemory,
  ) {
    this.#sessions = new Map(memory.map((session) => [session.facts.id, session]));
    this.#makeCurrent(memory.at(-1));
  }

  /** How many rows are waiting to be taken. */
  get size(): number {
    return this.#events.size + this.#found.requests.length;
  }

  get memory(): RecorderMemory {
    // A title that is stored stays out of the bookmark, which outlives a pruned session.
    return [...this.#sessions.values()].slice(-MAX_REMEMBERED_SESSIONS).map((session) =>
      session.facts.lastAt > 0
        ? { ...session, facts: { ...session.facts, title: undefined } }
        : session
    );
  }

  take(): Findings {
    const findings = {
      ...this.#found,
      sessions: Array.from(this.#statusSpans, ([{ facts }, spans]) => ({ ...facts, spans }))
        .filter(({ lastAt }) => lastAt > 0),
      events: [...this.#events.values()],
    };
    this.#found = noFindings();
    this.#statusSpans.clear();
    this.#events.clear();
    return findings;
  }

  enter(info: SessionInfo, at?: number): void {
    const id = safeName(info.id);
    const session = this.#sessions.get(id) ?? this.#newSession(id, info);
    const { facts } = session;
    const wasExcluded = this.#sessions.get(id)?.isExcluded;
    if (session !== this.#entered) {
      this.#sessions.delete(id);
      this.#sessions.set(id, session);
    }
    if (info.cwd && info.cwd !== session.folder) {
      session.folder = safeName(info.cwd);
      facts.cwd ??= session.folder;
      session.isExcluded = this.rules.isExcluded(info) ||
        this.rules.isExcluded({ id, cwd: facts.cwd });
      // A title may come before the first line that tells the folder.
      if (session.isExcluded) delete facts.title;
    }
    if (session.isExcluded && !wasExcluded) this.#found.excluded.push({ id, cwd: session.folder });
    if (at && !facts.seniority) {
      facts.seniority = seniorityOf(facts, at, this.file);
      facts.startedAt ||= at;
    }
    this.#makeCurrent(session);
    if (info.branch && info.branch !== facts.branch) {
      this.#update({ branch: safeName(info.branch) });
    }
    if (info.remote && !facts.remote) this.#update({ remote: safeName(repoName(info.remote)) });
  }

  describe({ model, name, title, summary, task, usageIncomplete }: SessionDetails): void {
    if (!this.#current) return;
    if (model && model !== this.#current.facts.model) this.#update({ model: safeName(model) });
    if (task) this.#entitle(task, TITLE_RANKS.prompt);
    if (summary) this.#entitle(summary, TITLE_RANKS.summary);
    if (title) this.#entitle(title, TITLE_RANKS.title);
    if (name) this.#entitle(name, TITLE_RANKS.name);
    if (usageIncomplete !== undefined) this.#update({ usageIncomplete });
  }

  message(key: string, at: number, kind: MessageKind, text: string): void {
    if (!this.#current || text.trim() === "") return;
    if (!this.file.isSkimmed) this.#addEvent(key, at, safeMessage(this.rules.privacy, kind, text));
    this.#current.questions = undefined;
    if (kind === "prompt") this.#current.approvals = undefined;
    if (kind === "prompt") this.#notePrompt(this.#current, text.trim());
    else if (kind === "reply") this.#noteAnswer(this.#current);
    this.status(at, kind === "error" ? "error" : "working");
    if (kind !== "error") return;
    const span = this.#spansOf(this.#current).at(-1)!;
    span.limit = limitIn(text, at, this.#found.quotas.at(-1)?.windows) ?? span.limit;
  }

  toolCall(key: string, at: number, call: ToolCall): void {
    const session = this.#current;
    if (!session) return;
    this.#noteAnswer(session);
    if (this.file.isSkimmed) return this.#noteStatus(at, "working");
    const event = safeCall(this.rules.privacy, call, session.folder, wordsThatNameFiles);
    const { callId: id, tool } = event;
    this.#addEvent(key, at, event);
    if (id && tool === "ask") session.questions = withId(session.questions, id);
    this.#noteStatus(at, tool === "ask" ? "awaiting_input" : "working", tool);
    if (!id) return;
    const continued = call.continues
      ? session.calls.find((it) => it.id === call.continues)
      : undefined;
    const isSensitive = continued?.isSensitive || event.isSensitive;
    const open = { id, key: this.#ownKey(key), at, tool, isSensitive };
    session.calls = [...session.calls.filter((it) => it.id !== id).slice(-MAX_OPEN_CALLS), open];
    if (!session.strays?.includes(id)) return;
    session.strays = session.strays.filter((it) => it !== id);
    const stray = this.#strays.get(id);
    if (!stray) return void (this.hasMissedResult = true);
    this.#strays.delete(id);
    if (isSensitive) stray.result.output &&= WITHHELD;
    this.#complete(session, open, stray.at, stray.result);
  }

  toolResult(callId: string, at: number, result: ToolResult): void {
    const session = this.#current;
    if (!session || this.file.isSkimmed) return;
    // A subagent's approval may stand in its parent's name.
    for (const other of [session, this.#sessions.get(session.facts.parentId ?? "")]) {
      if (other?.approvals) other.approvals = withoutId(other.approvals, callId);
    }
    session.questions &&= withoutId(session.questions, callId);
    const call = session.calls.find(({ id }) => id === callId);
    const safe = safeResult(this.rules.privacy, result, call?.isSensitive);
    if (call) return this.#complete(session, call, at, safe);
    session.strays = [...session.strays ?? [], safeName(callId)];
    this.#strays.set(callId, { at, result: safe });
    if (session.strays.length > MAX_STRAYS) this.#strays.delete(session.strays.shift()!);
  }

  usage(key: string, at: number, usage: Usage): void {
    if (!this.#current || isEmpty(usage)) return;
    this.#reach(this.#current, at);
    usage.model = safeName(usage.model);
    const request = {
      key: this.#ownKey(key),
      formerKey: this.#formerKey(key),
      sessionId: this.#current.facts.id,
      at,
      usage,
      branch: this.#current.facts.branch,
    };
    // The lines of one response follow each other. Other copies are for the store to weigh.
    const last = this.#found.requests.at(-1);
    if (last?.key !== request.key || last.sessionId !== request.sessionId) {
      this.#found.requests.push(request);
    } else if (hasBetterCounts(usage, last.usage)) this.#found.requests.splice(-1, 1, request);
  }

  status(at: number, status: Status): void {
    const tool = status === "awaiting_input" ? currentTool(this.#current) : undefined;
    this.#noteStatus(at, status, tool, status === "error" || status === "ended");
  }

  approval(at: number, id: string | undefined, state: "open" | "closed"): void {
    const session = this.#current;
    if (!session) return;
    const change = state === "open" ? withId : withoutId;
    session.approvals = id === undefined ? undefined : change(session.approvals, safeName(id));
    this.status(at, state === "open" ? "awaiting_input" : "working");
  }

  background(subagentId: string, state: "running" | "ended"): void {
    const known = this.#current?.facts.background;
    if (state === "running") this.#update({ background: withId(known, safeName(subagentId)) });
    else if (known) this.#update({ background: withoutId(known, subagentId) });
  }

  turnEnded(at: number): void {
    if (this.#current?.status !== "error") this.#noteStatus(at, "idle");
  }

  interrupted(at: number): void {
    this.#noteStatus(at, "idle", undefined, true);
  }

  retract(key: string): void {
    const ownKey = this.#ownKey(key);
    this.#events.delete(ownKey);
    this.#found.requests = this.#found.requests.filter((request) => request.key !== ownKey);
    this.#found.retracted.push(ownKey);
  }

  supersede(formerKey: string, key: string): void {
    this.#superseded = [formerKey, key];
  }

  rename(sessionId: string, name: string): void {
    const title = safeTitle(this.rules.privacy, name);
    if (title) this.#found.names.push([safeName(sessionId), title]);
  }

  quota(at: number, windows: QuotaWindow[], account?: string): void {
    if (windows.length === 0) return;
    const others = this.#found.quotas.filter((it) => it.windows[0].limit !== windows[0].limit);
    this.#found.quotas = [...others, { at, account, windows }];
  }

  #complete(session: Session, call: OpenCall, at: number, result: SafeResult): void {
    if (result.outcome) {
      session.calls.splice(session.calls.indexOf(call), 1);
      result.durationMs ??= Math.max(0, at - call.at);
    } else call.isRunning = true;
    const logged = this.#events.get(call.key);
    const earlier = logged?.result;
    if (earlier?.marks) result.marks = [...earlier.marks, ...result.marks ?? []];
    if (logged) logged.result = { ...result, output: result.output ?? earlier?.output };
    else this.#found.results.push([call.key, result, session.facts.id]);
    this.#noteStatus(at, "working", currentTool(session));
  }

  #entitle(text: string, titleRank: number): void {
    if (!isBetterTitle(titleRank, this.#current!.facts.titleRank)) return;
    this.#update({ title: safeTitle(this.rules.privacy, text), titleRank });
  }

  /** A command such as `/model opus` says nothing of what the session is for, unless a model answers it. */
  #notePrompt(session: Session, prompt: string): void {
    if (!isCommand(prompt)) return this.#entitle(prompt, TITLE_RANKS.prompt);
    const isBare = /^\/\S+$/.test(prompt);
    session.hasOpenCommand = !isBare && prompt.startsWith("/");
    if (!isBare) this.#entitle(prompt, TITLE_RANKS.command);
  }

  #noteAnswer(session: Session): void {
    if (!session.hasOpenCommand) return;
    session.hasOpenCommand = false;
    if (session.facts.titleRank === TITLE_RANKS.command) {
      this.#update({ titleRank: TITLE_RANKS.prompt });
    }
  }

  #ownKey(key: string): string {
    return `${this.file.agent}:${safeName(key)}`;
  }

  #formerKey(key: string): string | undefined {
    const [former, start] = this.#superseded ?? [];
    return start && key.startsWith(start)
      ? this.#ownKey(former + key.slice(start.length))
      : undefined;
  }

  #newSession(id: string, info: SessionInfo): Session {
    const parentId = safeName(info.parentId);
    const parent = parentId && !info.cwd ? this.#sessions.get(parentId) : undefined;
    return {
      facts: { id, parentId, cwd: parent?.folder, startedAt: 0, lastAt: 0 },
      folder: parent?.folder,
      isExcluded: parent?.isExcluded ?? this.rules.isExcluded(info),
      calls: [],
    };
  }

  #makeCurrent(session: Session | undefined): void {
    this.#entered = session;
    this.#current = session?.isExcluded ? undefined : session;
  }

  /** Marks the session as part of this batch. */
  #spansOf(session: Session): StatusSpan[] {
    if (!this.#statusSpans.has(session)) this.#statusSpans.set(session, []);
    return this.#statusSpans.get(session)!;
  }

  #update(change: Partial<SessionFacts>): void {
    if (!this.#current) return;
    Object.assign(this.#current.facts, change);
    this.#spansOf(this.#current);
  }

  #reach(session: Session, at: number): StatusSpan[] {
    const { facts } = session;
    facts.startedAt = Math.min(facts.startedAt || at, at);
    facts.lastAt = Math.max(facts.lastAt, at);
    return this.#spansOf(session);
  }

  #addEvent(key: string, at: number, event: SafeEvent): void {
    const ownKey = this.#ownKey(key);
    // Of a copy under another session id in the same file, the first stays.
    const first = this.#events.get(ownKey);
    const sessionId = first?.sessionId ?? this.#current!.facts.id;
    const { at: firstAt = at, result } = first ?? {};
    this.#events.set(ownKey, {
      key: ownKey,
      formerKey: this.#formerKey(key),
      sessionId,
      at: firstAt,
      event,
      result,
    });
  }

  #noteStatus(lineAt: number, seen: Status, tool?: Tool, isCertain = false): void {
    const session = this.#current;
    if (!session) return;
    const spans = this.#reach(session, lineAt);
    // Lines are not always dated in order, and it is their order that counts.
    const at = session.facts.lastAt;
    if (isCertain || seen === "starting") session.approvals = undefined;
    if (seen !== "working" && seen !== "awaiting_input") session.questions = undefined;
    // Other calls may begin and end while one waits for the user.
    if (session.questions?.length) [seen, tool] = ["awaiting_input", "ask"];
    else if (session.approvals?.length) [seen, tool] = ["awaiting_input", currentTool(session)];
    const status = session.status = seen === "idle" && session.facts.parentId ? "ended" : seen;
    const last = spans.at(-1);
    if (last?.status === status && last.isCertain === isCertain) Object.assign(last, { at, tool });
    else spans.push({ status, since: at, at, tool, isCertain });
  }
}
