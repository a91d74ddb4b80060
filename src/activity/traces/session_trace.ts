// A session as spans, named after OpenTelemetry's GenAI conventions. Subagents share its trace.
import type { DatabaseSync } from "node:sqlite";
import { rowsOf } from "../../support/store/database.ts";
import { type Attributes, type Span, spanIds } from "./span.ts";

/** An event without its text. */
interface Step {
  id: number;
  /** Lasts through a rebuilt journal, which an `id` does not. */
  key: string;
  at: number;
  kind: string;
  tool: string | null;
  tool_name: string | null;
  call_id: string | null;
  outcome: string | null;
  duration_ms: number | null;
}

interface Turn {
  prompt: Step;
  endMs: number;
  reply?: Step;
  failed: boolean;
}

function stepsOf(db: DatabaseSync, session: string): Step[] {
  return rowsOf(
    db,
    `SELECT id, at, kind, tool, tool_name, call_id, outcome, duration_ms,
       kind || ' ' || coalesce(call_id, likeness, '') || ' ' ||
         row_number() OVER (PARTITION BY kind, coalesce(call_id, likeness) ORDER BY at, id) AS key
     FROM events WHERE session_id = ? ORDER BY at, id`,
    [session],
  );
}

function endOf({ at, duration_ms }: Step): number {
  return at + (duration_ms ?? 0);
}

function turnsOf(steps: readonly Step[]): Turn[] {
  const turns: Turn[] = [];
  for (const step of steps) {
    if (step.kind === "prompt") turns.push({ prompt: step, endMs: step.at, failed: false });
    const turn = turns.at(-1);
    if (!turn) continue;
    turn.endMs = Math.max(turn.endMs, endOf(step));
    turn.failed = step.kind === "error";
    if (step.kind === "reply") turn.reply = step;
  }
  return turns;
}

/** The turn that was under way at a time. */
function turnAt(turns: readonly Turn[], at: number): Turn | undefined {
  let [low, high] = [0, turns.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (turns[middle].prompt.at <= at) low = middle + 1;
    else high = middle;
  }
  return turns[low - 1];
}

export interface TracedSession {
  id: string;
  agent: string;
  parent_id: string | null;
  identity: string | null;
  project: string | null;
  branch: string | null;
  title: string | null;
  status: string;
  end_reason: string | null;
  started_at: number;
  last_at: number;
}

interface Request {
  log_key: string;
  at: number;
  model: string;
  provider: string | null;
  input_tokens: number;
  output_tokens: number;
  cache_read_tokens: number;
  cache_write_tokens: number;
  cost_usd: number | null;
  is_sum: number;
}

/** A span that is built only if it is wanted. One that was sent cannot be corrected. */
export interface PlannedSpan {
  /** Tells it from the others of its session. */
  key: string;
  endMs: number;
  /** Whether what it tells of can no longer change. */
  isOver: boolean;
  build(): Span;
}

type SpanParts = Omit<Span, "service" | "traceId" | "spanId">;

const SESSION_KEY = "session";
const BETWEEN_TURNS = ["idle", "error", "ended"];

function messages(role: string, content: string | null | undefined): string | undefined {
  if (!content) return undefined;
  const finish_reason = role === "assistant" ? "stop" : undefined;
  return JSON.stringify([{ role, parts: [{ type: "text", content }], finish_reason }]);
}

export class SessionTrace {
  #steps: Step[];
  #turns: Turn[];
  #isResting: boolean;

  constructor(
    private readonly db: DatabaseSync,
    private readonly session: TracedSession,
    private readonly options: { root: string; withText: boolean },
  ) {
    this.#steps = stepsOf(db, session.id);
    this.#turns = turnsOf(this.#steps);
    this.#isResting = BETWEEN_TURNS.includes(session.status);
  }

  planned(): PlannedSpan[] {
    const requests = rowsOf<Request>(
      this.db,
      "SELECT * FROM usage WHERE session_id = ? ORDER BY at, id",
      [this.session.id],
    );
    return [
      ...this.#steps.filter(({ kind }) => kind === "tool").map((step) => this.#tool(step)),
      ...requests.map((request) => this.#request(request, request === requests.at(-1))),
      ...this.#turns.map((turn) => this.#turn(turn)),
      this.#whole(),
    ];
  }

  /** Places something that happened at one moment in its turn. */
  moment(
    key: string,
    at: number,
    parts: () => Pick<Span, "name" | "attributes" | "link">,
  ): PlannedSpan {
    return this.#plan(key, at, true, () => ({
      ...parts(),
      parentSpanId: this.#parentAt(at),
      startMs: at,
      endMs: at,
    }));
  }

  #whole(): PlannedSpan {
    const { agent, parent_id, status, started_at, last_at, ...facts } = this.session;
    return this.#plan(SESSION_KEY, last_at, status === "ended", () => ({
      name: `session ${agent}`,
      parentSpanId: parent_id ? this.#spanId(parent_id, SESSION_KEY) : undefined,
      startMs: started_at,
      endMs: last_at,
      attributes: {
        "agent_watcher.kind": "session",
        "agent_watcher.parent_session": parent_id,
        "agent_watcher.end_reason": facts.end_reason,
        "agent_watcher.title": this.options.withText ? facts.title : undefined,
        "vcs.ref.head.name": facts.branch,
      },
    }));
  }

  #turn(turn: Turn): PlannedSpan {
    const { prompt, reply, endMs, failed } = turn;
    const isOver = this.#isResting || turn !== this.#turns.at(-1);
    return this.#plan(prompt.key, endMs, isOver, () => ({
      name: `invoke_agent ${this.session.agent}`,
      parentSpanId: this.#spanId(this.session.id, SESSION_KEY),
      startMs: prompt.at,
      endMs,
      failed,
      attributes: {
        "agent_watcher.kind": "turn",
        "gen_ai.operation.name": "invoke_agent",
        "gen_ai.input.messages": messages("user", this.#textOf(prompt)?.text),
        "gen_ai.output.messages": messages("assistant", reply && this.#textOf(reply)?.text),
      },
    }));
  }

  #tool(step: Step): PlannedSpan {
    const { key, at, tool, tool_name, call_id, outcome } = step;
    const failed = outcome !== null && outcome !== "ok";
    return this.#plan(key, endOf(step), outcome !== null || this.#isResting, () => {
      const { text, output } = this.#textOf(step) ?? {};
      return {
        name: `execute_tool ${tool_name ?? tool}`,
        parentSpanId: this.#parentAt(at),
        startMs: at,
        endMs: endOf(step),
        failed,
        attributes: {
          "agent_watcher.kind": "tool",
          "agent_watcher.tool": tool,
          "gen_ai.operation.name": "execute_tool",
          "gen_ai.tool.name": tool_name ?? tool,
          "gen_ai.tool.call.id": call_id,
          "gen_ai.tool.call.arguments": text,
          "gen_ai.tool.call.result": output,
          "error.type": failed ? outcome : undefined,
        },
      };
    });
  }

  /** The counts of the latest request may still grow, and those of a sum until the session ends. */
  #request(request: Request, isLatest: boolean): PlannedSpan {
    const { log_key, at, model, input_tokens, cache_read_tokens, cache_write_tokens } = request;
    const isOver = request.is_sum ? this.session.status === "ended" : this.#isResting || !isLatest;
    const moment = this.moment(`request ${log_key}`, at, () => ({
      name: `chat ${model}`,
      attributes: {
        "agent_watcher.kind": "request",
        "agent_watcher.cost_usd": request.cost_usd,
        "gen_ai.operation.name": "chat",
        "gen_ai.provider.name": request.provider,
        "gen_ai.request.model": model,
        // The conventions count cached tokens as a part of the input.
        "gen_ai.usage.input_tokens": input_tokens + cache_read_tokens + cache_write_tokens,
        "gen_ai.usage.output_tokens": request.output_tokens,
        "gen_ai.usage.cache_read.input_tokens": cache_read_tokens,
        "gen_ai.usage.cache_creation.input_tokens": cache_write_tokens,
      },
    }));
    return { ...moment, isOver };
  }

  #plan(key: string, endMs: number, isOver: boolean, parts: () => SpanParts): PlannedSpan {
    const build = (): Span => {
      const { id, agent, project } = this.session;
      const common: Attributes = {
        "gen_ai.conversation.id": id,
        "gen_ai.agent.name": agent,
        "agent_watcher.project": project,
      };
      const { attributes, ...rest } = parts();
      const ids = spanIds(this.options.root, id, key);
      return { service: agent, ...ids, ...rest, attributes: { ...common, ...attributes } };
    };
    return { key, endMs, isOver, build };
  }

  #spanId(session: string, key: string): string {
    return spanIds(this.options.root, session, key).spanId;
  }

  #parentAt(at: number): string {
    return this.#spanId(this.session.id, turnAt(this.#turns, at)?.prompt.key ?? SESSION_KEY);
  }

  #textOf({ id }: Step): Record<"text" | "output", string | null> | undefined {
    if (!this.options.withText) return undefined;
    type Row = Record<"text" | "output", string | null>;
    return rowsOf<Row>(this.db, "SELECT text, output FROM events WHERE id = ?", [id])[0];
  }
}
