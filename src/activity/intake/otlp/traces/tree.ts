import type { DatabaseSync, StatementSync } from "node:sqlite";
import type { ObservedUsage } from "../../observation.ts";
import type { Role } from "./meaning.ts";

/** Uncached input, output, cache reads and cache writes. */
export type Counts = number[];

/** The journal's agent for a session, and that agent's own id for it. */
export type Place = [agent: string, session: string];

/** What is kept of a span, so that those that come later find their place. It holds no text. */
export interface SpanFacts {
  role: Role;
  agent: string;
  conversation?: string;
  cwd?: string;
  /** Its runs are not nested: the client's own log has its subagents, under other ids. */
  isClient?: boolean;
  isLibrary?: boolean;
  start: number;
  end: number;
  hasFailed?: boolean;
  /** The name of an agent's run, masked. */
  title?: string;
  claim?: ObservedUsage;
  /** What the spans below it count: those of its own run, and those of the runs within. */
  below?: [own: Counts, nested: Counts];
  /** What its row of `usage` holds. */
  counted?: Counts;
  /** Whether it came with the text of each. */
  hasPrompt?: boolean;
  hasReply?: boolean;
}

export interface Node {
  id: string;
  parent?: string;
  facts: SpanFacts;
  /** The journal's id for the session that holds its rows. Empty where none does. */
  sessionId: string;
  events: Partial<Record<"prompt" | "reply" | "tool" | "error", number>>;
}

interface Row {
  id: string;
  parent: string | null;
  session_id: string;
  event_ids: string | null;
  facts: string;
}

/** A trace with more spans than this is read a span at a time, so a batch's cost is its own. */
const SMALL_TRACE = 64;
/** It also ends a loop of parents. */
const MAX_DEPTH = 128;
/** The row that holds a trace's own conversation. */
const WHOLE_TRACE = "";

type SpanQueries = Record<
  "find" | "begin" | "some" | "all" | "one" | "children" | "save",
  StatementSync
>;

export function spanQueries(db: DatabaseSync): SpanQueries {
  const select = "SELECT id, parent, session_id, event_ids, facts FROM spans";
  return {
    find: db.prepare("SELECT number FROM traces WHERE id = ?"),
    begin: db.prepare("INSERT INTO traces (id) VALUES (?)"),
    some: db.prepare(`${select} WHERE trace = ? LIMIT ${SMALL_TRACE}`),
    all: db.prepare(`${select} WHERE trace = ?`),
    one: db.prepare(`${select} WHERE trace = ? AND id = ?`),
    children: db.prepare(`${select} INDEXED BY spans_by_parent WHERE trace = ? AND parent = ?`),
    save: db.prepare("REPLACE INTO spans VALUES (?, ?, ?, ?, ?, ?, ?)"),
  };
}

/** The spans of one trace that have come so far. */
export class Tree {
  readonly #nodes = new Map<string, Node | undefined>();
  readonly #children = new Map<string, Node[]>();
  readonly #withAllChildren = new Set<string>();
  readonly #changed = new Set<Node>();
  #isWhole: boolean;
  readonly number: number;

  constructor(private readonly queries: SpanQueries, readonly id: string) {
    const known = queries.find.get(id)?.number;
    this.number = Number(known ?? queries.begin.run(id).lastInsertRowid);
    this.#isWhole = known === undefined || this.#read(queries.some) < SMALL_TRACE;
  }

  get(id: string | undefined): Node | undefined {
    if (id === undefined) return undefined;
    if (!this.#isWhole && !this.#nodes.has(id)) {
      const row = this.queries.one.get(this.number, id) as Row | undefined;
      if (row) this.#take(row);
      else this.#nodes.set(id, undefined);
    }
    return this.#nodes.get(id);
  }

  childrenOf({ id }: Node): readonly Node[] {
    if (!this.#isWhole && !this.#withAllChildren.has(id)) {
      for (const row of this.queries.children.all(this.number, id)) {
        this.#take(row as unknown as Row);
      }
      this.#withAllChildren.add(id);
    }
    return this.#children.get(id) ?? [];
  }

  /** From its parent up, as far as they have come. */
  *above(node: Node): Generator<Node> {
    let parent = this.get(node.parent);
    for (let depth = 0; parent && parent !== node && depth < MAX_DEPTH; depth++) {
      yield parent;
      parent = this.get(parent.parent);
    }
  }

  all(): Node[] {
    if (!this.#isWhole) this.#read(this.queries.all);
    this.#isWhole = true;
    return [...this.#nodes.values()].filter((node): node is Node => !!node?.id);
  }

  /** The conversation of the spans that name none, and have none named above them. */
  get conversation(): Node | undefined {
    return this.get(WHOLE_TRACE);
  }

  takeConversationOf({ facts: { agent, conversation, start, end } }: Node): void {
    const facts = { role: "link", agent, conversation, start, end } as const;
    this.add({ id: WHOLE_TRACE, facts, sessionId: "", events: {} });
  }

  add(node: Node): void {
    this.#link(node);
    this.touch(node);
  }

  touch(node: Node): void {
    this.#changed.add(node);
  }

  save(now: number): void {
    for (const { id, parent = null, sessionId, events, facts } of this.#changed) {
      const eventIds = Object.keys(events).length > 0 ? JSON.stringify(events) : null;
      const since = sessionId === "" ? now : null;
      this.queries.save.run(
        this.number,
        id,
        parent,
        sessionId,
        since,
        eventIds,
        JSON.stringify(facts),
      );
    }
  }

  #read(query: StatementSync): number {
    const rows = query.all(this.number) as unknown as Row[];
    for (const row of rows) this.#take(row);
    return rows.length;
  }

  #take({ id, parent, session_id: sessionId, event_ids, facts }: Row): void {
    if (this.#nodes.get(id)) return;
    const events = JSON.parse(event_ids ?? "{}");
    this.#link({ id, parent: parent ?? undefined, sessionId, events, facts: JSON.parse(facts) });
  }

  #link(node: Node): void {
    this.#nodes.set(node.id, node);
    if (node.parent === undefined) return;
    const siblings = this.#children.get(node.parent);
    if (siblings) siblings.push(node);
    else this.#children.set(node.parent, [node]);
  }
}
