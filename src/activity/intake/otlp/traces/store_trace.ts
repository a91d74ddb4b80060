import type { DatabaseSync } from "node:sqlite";
import { safeName, safeTitle } from "../../../journal/privacy.ts";
import { isEmpty } from "../../../journal/scan/batch.ts";
import type { IntakeStore } from "../../store/intake_store.ts";
import { Contexts } from "./contexts.ts";
import { isLoneRequest, observationsOf, type ReadSpan } from "./read_spans.ts";
import { SpanRows } from "./span_rows.ts";
import { tallyClaims } from "./token_claims.ts";
import { type Node, spanQueries, Tree } from "./tree.ts";

/** How long a span that is in no session waits for others that it may link. */
const KEEP_LINKS_MS = 86_400_000;

function nodeOf(span: ReadSpan, store: IntakeStore): Node {
  const { id, parent, role, start, end, usage, source } = span;
  const claim = usage && !isEmpty(usage)
    ? {
      ...usage,
      model: safeName(usage.model),
      provider: safeName(usage.provider),
      responseId: safeName(usage.responseId),
    }
    : undefined;
  const facts = {
    role,
    agent: source.agent,
    conversation: safeName(source.session),
    cwd: safeName(source.cwd),
    isClient: source.client && true,
    isLibrary: role === "model" && source.isLibrary || undefined,
    start,
    end,
    hasFailed: span.error !== undefined || undefined,
    title: role === "agent" && span.name ? safeTitle(store.privacy, span.name) : undefined,
    claim,
    hasPrompt: span.prompt !== undefined || undefined,
    hasReply: span.reply !== undefined || undefined,
  };
  return { id, parent: parent === id ? undefined : parent, facts, sessionId: "", events: {} };
}

/** Joins the new spans to the tree. Returns all whose session or count may have changed. */
function join(tree: Tree, added: Map<Node, ReadSpan>): Set<Node> {
  const recounted = new Set<Node>();
  for (const node of added.keys()) {
    tree.add(node);
    for (const parent of tallyClaims(tree, node)) recounted.add(parent);
  }
  const named = [...added.keys()].find(({ facts }) => facts.conversation);
  const isNewlyNamed = named && !tree.conversation;
  if (isNewlyNamed) tree.takeConversationOf(named);
  const affected = new Set(isNewlyNamed ? tree.all() : added.keys());
  for (const node of affected) for (const child of tree.childrenOf(node)) affected.add(child);
  return affected.union(recounted);
}

/** Stores spans, which may come in any order and more than once. */
export function storeSpans(store: IntakeStore, db: DatabaseSync, spans: ReadSpan[]): void {
  const queries = spanQueries(db);
  const rows = new SpanRows(store, db);
  const now = Date.now();
  const inTraces = spans.filter((span) => !isLoneRequest(span));
  for (const [trace, own] of Map.groupBy(inTraces, ({ trace }) => trace)) {
    const tree = new Tree(queries, trace);
    const fresh = new Map(own.map((span) => [span.id, span])).values()
      .filter(({ id }) => !tree.get(id));
    const added = new Map(fresh.map((span) => [nodeOf(span, store), span]));
    if (added.size === 0) continue;
    const affected = [...join(tree, added)].sort((a, b) => a.facts.start - b.facts.start);
    rows.update(tree, new Contexts(tree), affected, added);
    tree.save(now);
  }
  rows.finish();
  store.add(spans.filter(isLoneRequest).flatMap(observationsOf));
  db.prepare("DELETE FROM spans WHERE loose_since < ?").run(now - KEEP_LINKS_MS);
}
