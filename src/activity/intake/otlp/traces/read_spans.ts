// Reads OTLP spans, whichever convention or library they follow.
//
// A provider's library traces each request unasked, and a framework above it may trace the same
// request in another trace. So the library is an observer of its own, and their rows are merged.
import { localDay } from "../../../../support/calendar.ts";
import { fingerprint } from "../../../../support/hash.ts";
import { type Fields, fieldsOf, listOf, stringOf } from "../../../../support/json_values.ts";
import type { Observation } from "../../observation.ts";
import { folderIn, type Rejections, sessionIn, type Source } from "../source.ts";
import { attributesOf, idOf, nanosToTime } from "../wire/values.ts";
import { genAiMeaning } from "./gen_ai.ts";
import type { Meaning } from "./meaning.ts";
import { openInferenceMeaning } from "./open_inference.ts";

export interface ReadSpan extends Meaning {
  trace: string;
  id: string;
  parent?: string;
  /** With the session and folder that the span itself names, if it does. */
  source: Source;
  start: number;
  end: number;
  /** Set, if only to an empty text, where it failed. */
  error?: string;
}

export const DETAILS_EVENT = "gen_ai.client.inference.operation.details";
const ERROR_CODES: unknown[] = [2, "STATUS_CODE_ERROR"];

function eventAttributes(span: Fields, name: string): Fields {
  return attributesOf(listOf(span.events).find((event) => event.name === name)?.attributes);
}

function errorOf(span: Fields, attributes: Fields): string | undefined {
  const status = fieldsOf(span.status);
  const type = stringOf(attributes["error.type"]);
  if (!ERROR_CODES.includes(status.code) && !type) return undefined;
  return stringOf(status.message) ??
    stringOf(eventAttributes(span, "exception")["exception.message"]) ?? type ?? "";
}

function meaningOf(span: Fields, attributes: Fields, isRoot: boolean): Meaning {
  const name = stringOf(span.name) ?? "unknown";
  return openInferenceMeaning(attributes, name, isRoot) ?? genAiMeaning(attributes, name) ??
    { role: "link" };
}

export function withOwnNames(source: Source, attributes: Fields): Source {
  const session = sessionIn(attributes) ?? source.session;
  return { ...source, session, cwd: folderIn(attributes) ?? source.cwd };
}

/** Undefined for a span that is refused, or that is of no use. */
export function readSpan(span: Fields, from: Source, rejections: Rejections): ReadSpan | undefined {
  const [trace, id] = [idOf(span.traceId, 16), idOf(span.spanId, 8)];
  if (!trace || !id) {
    return void rejections.add("a span needs a traceId of 16 bytes and a spanId of 8, in hex");
  }
  const start = nanosToTime(span.startTimeUnixNano);
  if (!start) return void rejections.add("a span needs a startTimeUnixNano");
  const attributes = attributesOf(span.attributes);
  if (attributes["agent_watcher.kind"] === "ping") return undefined;
  if (listOf(span.events).length > 0) {
    Object.assign(attributes, eventAttributes(span, DETAILS_EVENT));
  }
  const source = withOwnNames(from, attributes);
  // A client's log would hold the same under the session's id, with nothing to pair it by.
  if (source.client && !source.session) return undefined;
  const parent = idOf(span.parentSpanId, 8);
  return {
    ...meaningOf(span, attributes, !parent),
    trace,
    id,
    parent,
    source,
    start,
    end: Math.max(start, nanosToTime(span.endTimeUnixNano) ?? 0),
    error: errorOf(span, attributes),
  };
}

export function isProvidersLibrary(scope = ""): boolean {
  return scope.startsWith("com.anthropic.sdk.");
}

/** Nothing tells whose work it is. */
export function isLoneRequest({ role, parent, source }: ReadSpan): boolean {
  return source.isLibrary === true && role === "model" && !parent && !source.session;
}

/** They wait in a session for their service and day, as those of the API proxy do. */
export function observationsOf(span: ReadSpan): Observation[] {
  const { start, end, prompt, reply, error, usage, source: { agent, cwd } } = span;
  const parts = [agent, "requests", localDay(end), ...cwd ? [fingerprint(cwd)] : []];
  const whose = {
    observer: "library_span",
    agent,
    cwd,
    session: parts.join("-"),
    isStandIn: true,
    title: "Requests",
    status: "idle",
  } as const;
  const told: Partial<Observation>[] = [{ usage: usage && { ...usage, durationMs: end - start } }];
  if (prompt) told.push({ at: start, message: { kind: "prompt", text: prompt } });
  if (reply) told.push({ message: { kind: "reply", text: reply } });
  if (error) told.push({ message: { kind: "note", text: error } });
  return told.map((it, index) => ({ ...whose, id: `${span.id} ${index}`, at: end, ...it }));
}
