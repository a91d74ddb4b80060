// A provider's library traces each request unasked, and a framework above it may trace the same
// request in another trace. So the library is an observer of its own, and their rows are merged.

import { fingerprint } from "../../../../support/hash.ts";
import { localDay } from "../../../../support/calendar.ts";
import type { Observation } from "../../observation.ts";
import type { ReadSpan } from "./read_spans.ts";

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
