// Keeps the journal's rows in step with a trace's tree. A span that comes late may move the rows of
// those below it to another session, and take over a prompt or tokens that others had counted.
import type { DatabaseSync } from "node:sqlite";
import type { Status } from "../../../../agents/activity.ts";
import { columnOf, rowsOf } from "../../../../support/store/database.ts";
import { type Privacy, safeTitle } from "../../../journal/privacy.ts";
import { TITLE_RANKS } from "../../../journal/scan/batch.ts";
import { removeSessions } from "../../../journal/store/left_out.ts";
import { OBSERVER_BITS } from "../../../journal/store/observers.ts";
import { isFirstHand, type SessionRow, setStatus } from "../../../journal/store/sessions.ts";
import type { Observation, ObservedSession } from "../../observation.ts";
import type { IntakeStore } from "../../store/intake_store.ts";
import type { Context, Contexts } from "./contexts.ts";
import type { ReadSpan } from "./read_spans.ts";
import { ownCounts, tokensOf } from "./token_claims.ts";
import type { Node, Tree } from "./tree.ts";

interface UsageRow {
  id: number;
  seen_by: number;
}

const MERGED = `
  SELECT id, seen_by FROM usage WHERE session_id = ?1 AND seen_by & ?2
    AND (seen_by <> ?2 OR log_key LIKE 'left %')
    AND input_tokens + cache_read_tokens + cache_write_tokens = ?3 AND output_tokens = ?4
  ORDER BY abs(at - ?5) LIMIT 1`;
const LET_GO = `
  UPDATE usage SET seen_by = seen_by & ~?1, log_key = iif(log_key = ?2, 'left ' || id, log_key)
  WHERE id = ?3`;

function usageKey(tree: Tree, { id }: Node): string {
  return `span ${tree.number} ${id}`;
}

function observerOf({ facts }: Node): "span" | "library_span" {
  return facts.isLibrary ? "library_span" : "span";
}

function usageRowOf(db: DatabaseSync, tree: Tree, node: Node): UsageRow | undefined {
  const { counted, end } = node.facts;
  if (!counted?.some(Boolean)) return undefined;
  const [input, output, cacheRead, cacheWrite] = counted;
  const [bit, prompt] = [OBSERVER_BITS[observerOf(node)], input + cacheRead + cacheWrite];
  const byKey = "SELECT id, seen_by FROM usage WHERE log_key = ?";
  return rowsOf<UsageRow>(db, byKey, [usageKey(tree, node)])[0] ??
    rowsOf<UsageRow>(db, MERGED, [node.sessionId, bit, prompt, output, end])[0];
}

/** Takes back what the span counted. Returns the other observers of its row, whose it then is. */
function uncount(db: DatabaseSync, tree: Tree, node: Node): number {
  const row = usageRowOf(db, tree, node);
  if (!row) return 0;
  const bit = OBSERVER_BITS[observerOf(node)];
  if (row.seen_by === bit) rowsOf(db, "DELETE FROM usage WHERE id = ?", [row.id]);
  else rowsOf(db, LET_GO, [bit, usageKey(tree, node), row.id]);
  return row.seen_by & ~bit;
}

const IS_EMPTY = `SELECT NOT (EXISTS (SELECT 1 FROM events WHERE session_id = ?1)
  OR EXISTS (SELECT 1 FROM usage WHERE session_id = ?1)
  OR EXISTS (SELECT 1 FROM sessions WHERE parent_id = ?1))
  FROM sessions WHERE id = ?1 AND came_by IS NOT NULL
    AND hooked_at IS NULL AND seniority IS NULL`;
const FIRST_PROMPT = `SELECT text FROM events
  WHERE session_id = ? AND kind = 'prompt' AND text IS NOT NULL ORDER BY at, id LIMIT 1`;

/** After rows have moved: removes the sessions that spans made and left, and titles the others. */
function tidySessions(db: DatabaseSync, privacy: Privacy, ids: Iterable<string>): void {
  for (const id of ids) {
    const [isEmpty] = columnOf<number>(db, IS_EMPTY, [id]);
    if (isEmpty) removeSessions(db, [id]);
    const [prompt] = isEmpty === 0 ? columnOf<string>(db, FIRST_PROMPT, [id]) : [];
    if (!prompt) continue;
    rowsOf(db, "UPDATE sessions SET title = ?, title_rank = ? WHERE id = ?", [
      safeTitle(privacy, prompt) ?? null,
      TITLE_RANKS.prompt,
      id,
    ]);
  }
}

/** A row that another observer has seen too is no longer the span's alone to change. */
const IS_OURS = `seen_by = ${OBSERVER_BITS.span}`;

function statusAfter(tree: Tree, node: Node, { run, place, parentPlace }: Context): Status {
  const { role, hasFailed } = node.facts;
  const isLast = role === "agent" || node.parent === undefined || !run && tree.get(node.parent);
  if (!isLast) return "working";
  if (hasFailed && role !== "tool" && !parentPlace) return "error";
  return parentPlace || place[1] === tree.id ? "ended" : "idle";
}

export class SpanRows {
  /** The sessions that have lost rows, or got those of another. */
  readonly #untidy = new Set<string>();

  constructor(private readonly store: IntakeStore, private readonly db: DatabaseSync) {}

  /** `added` has the spans that are new, and `affected` those and the others to look at. */
  update(tree: Tree, contexts: Contexts, affected: Node[], added: Map<Node, ReadSpan>): void {
    const isExported = added.values().next().value!.source.isExported;
    const answered = new Set<Node | undefined>();
    const prompted = new Set<Node | undefined>();
    for (const node of affected) {
      const { run } = contexts.of(node);
      if (node.facts.hasReply && node !== run) answered.add(run);
      if (node.facts.hasPrompt && node !== run) prompted.add(run);
    }
    for (const node of affected) {
      tree.touch(node);
      if (node.facts.role === "link") continue;
      const context = contexts.of(node);
      const { place: [agent, session], parentPlace: [parentAgent, parent] = [], cwd } = context;
      const seen = {
        observer: "span",
        agent,
        session,
        parent,
        parentAgent,
        cwd,
        isExported,
      } as const;
      const row = this.store.sessions.admit(seen, node.facts.start);
      if (node.sessionId !== (row?.id ?? "")) this.#move(tree, node, row);
      if (!row) continue;
      const wanted = this.#wanted(node, context, prompted.has(node), answered.has(node));
      const span = added.get(node);
      if (span) this.#addEvents(row, seen, node, span, wanted);
      else this.#dropEvents(node, wanted);
      this.#count(tree, row, seen, node);
      this.#describe(row, node, statusAfter(tree, node, context));
      if (tree.conversation?.sessionId === "") tree.touch(this.#adopt(tree.conversation, row));
    }
    for (const run of answered) if (run) this.#dropEvents(run, { reply: false }, tree);
    for (const run of prompted) {
      if (run && !run.facts.hasPrompt) this.#dropEvents(run, { prompt: false }, tree);
    }
  }

  finish(): void {
    this.store.finish();
    tidySessions(this.db, this.store.privacy, this.#untidy);
  }

  #adopt(node: Node, { id }: SessionRow): Node {
    node.sessionId = id;
    return node;
  }

  /**
   * A run's prompt is the outermost one, which no template has dressed up, and its replies are the
   * models' own. A run that tells neither text still marks its turn, unless it is a subagent's.
   */
  #wanted(
    node: Node,
    { prompter, parentPlace }: Context,
    isPromptedBelow: boolean,
    isAnsweredBelow: boolean,
  ): Record<"prompt" | "reply", boolean> {
    const { role, isClient, hasReply, hasFailed } = node.facts;
    const marksTurn = role === "agent" && !isClient && !parentPlace;
    return {
      prompt: prompter === node || marksTurn && !isPromptedBelow,
      reply: (hasReply || marksTurn && !hasFailed) && !isAnsweredBelow,
    };
  }

  #addEvents(
    row: SessionRow,
    seen: ObservedSession,
    node: Node,
    { start, end, prompt, reply, call, output, error }: ReadSpan,
    wanted: Record<"prompt" | "reply", boolean>,
  ): void {
    const add = (kind: keyof Node["events"], parts: Partial<Observation>): void => {
      node.events[kind] = this.store.addRows(row, { ...seen, at: end, ...parts });
    };
    if (call) {
      const result = {
        failed: error !== undefined,
        outcome: error === "denied" ? error : undefined,
        output: output ?? error ?? "",
        durationMs: end - start,
      } as const;
      return add("tool", { at: start, call, result });
    }
    if (wanted.prompt) add("prompt", { at: start, message: { kind: "prompt", text: prompt } });
    if (wanted.reply) add("reply", { message: { kind: "reply", text: reply } });
    if (error !== undefined) add("error", { message: { kind: "error", text: error } });
  }

  #dropEvents(node: Node, wanted: { prompt?: boolean; reply?: boolean }, tree?: Tree): void {
    for (const kind of ["prompt", "reply"] as const) {
      const id = node.events[kind];
      if (id === undefined || wanted[kind] !== false) continue;
      rowsOf(this.db, `DELETE FROM events WHERE id = ? AND ${IS_OURS}`, [id]);
      delete node.events[kind];
      if (kind === "prompt") this.#untidy.add(node.sessionId);
      tree?.touch(node);
    }
  }

  #count(tree: Tree, row: SessionRow, seen: ObservedSession, node: Node): void {
    const { role, claim, below, counted, start, end } = node.facts;
    if (!claim) return;
    const counts = ownCounts(node.facts);
    if (counted?.join() === counts.join()) return;
    this.store.sessions.addObservers(row, uncount(this.db, tree, node));
    const isSum = role === "agent";
    const durationMs = isSum || below || end === start ? undefined : end - start;
    const model = claim.model ?? this.#modelOf(row);
    const usage = { ...claim, ...tokensOf(counts), model, isSum, durationMs };
    const told = { ...seen, observer: observerOf(node), at: end, usage };
    this.store.sessions.addObservers(row, OBSERVER_BITS[told.observer]);
    this.store.addRows(row, told, usageKey(tree, node));
    node.facts.counted = counts;
  }

  #modelOf({ id, model }: SessionRow): string | undefined {
    const sql = "SELECT model FROM usage WHERE session_id = ? ORDER BY at DESC LIMIT 1";
    return model ?? columnOf<string>(this.db, sql, [id])[0];
  }

  #describe(row: SessionRow, { facts: { end, title, role, claim } }: Node, status: Status): void {
    if (isFirstHand(row)) return;
    row.last_at = Math.max(row.last_at, end);
    row.title ??= title ?? null;
    if (role === "model" || !row.model) row.model = claim?.model ?? row.model;
    const isNews = end > row.status_at || end === row.status_at && status !== "working";
    if (isNews) setStatus(row, status, end);
  }

  /** With no session to go to, the rows are of one that is excluded. */
  #move(tree: Tree, node: Node, to: SessionRow | undefined): void {
    const from = node.sessionId;
    const usage = usageRowOf(this.db, tree, node);
    node.sessionId = to?.id ?? "";
    if (from === "") return;
    const change = (table: string, id: number): void => {
      const where = "WHERE id = ? AND session_id = ?";
      if (!to) rowsOf(this.db, `DELETE FROM ${table} ${where}`, [id, from]);
      else rowsOf(this.db, `UPDATE ${table} SET session_id = ? ${where}`, [to.id, id, from]);
    };
    for (const id of Object.values(node.events)) change("events", id);
    if (usage) change("usage", usage.id);
    if (to && usage) this.store.sessions.addObservers(to, usage.seen_by);
    this.#untidy.add(from).add(node.sessionId);
  }
}
