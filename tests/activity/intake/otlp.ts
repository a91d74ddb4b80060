// OTLP requests, in its JSON encoding.

import { readExport } from "../../../src/activity/intake/otlp/read_export.ts";
import type { Signal } from "../../../src/activity/intake/otlp/signals.ts";
import { IntakeStore } from "../../../src/activity/intake/store/intake_store.ts";
import { inTransaction } from "../../../src/support/store/database.ts";
import { IntakeFixture, time } from "./fixture.ts";

export const TRACE = "ab".repeat(16);
export const spanId = (number: number) => number.toString(16).padStart(16, "0");
export const nanos = (second: number) => `${time(second)}000000`;

export function anyValue(value: unknown): object {
  if (typeof value === "string") return { stringValue: value };
  if (typeof value === "boolean") return { boolValue: value };
  if (typeof value === "number") return { intValue: String(value) };
  if (Array.isArray(value)) return { arrayValue: { values: value.map(anyValue) } };
  return { kvlistValue: { values: keyValues(value as object) } };
}

export function keyValues(attributes: object) {
  return Object.entries(attributes).map(([key, value]) => ({ key, value: anyValue(value) }));
}

/** A `parent` of 0 is none. */
export function span(id: number, parent: number, [from, to]: number[], attributes = {}, more = {}) {
  return {
    traceId: TRACE,
    spanId: spanId(id),
    parentSpanId: parent ? spanId(parent) : "",
    name: `span ${id}`,
    startTimeUnixNano: nanos(from),
    endTimeUnixNano: nanos(to),
    attributes: keyValues(attributes),
    ...more,
  };
}

export const operation = (name: string) => ({ "gen_ai.operation.name": name });

export const tokens = (input: number, output: number, cached = 0) => ({
  "gen_ai.request.model": "gpt-4o",
  "gen_ai.usage.input_tokens": input,
  "gen_ai.usage.output_tokens": output,
  ...cached && { "gen_ai.usage.cache_read.input_tokens": cached },
});

/** An item's `scope` names the library that made it. */
export function request(signal: Signal, items: object[], service = "mybot", attributes = {}) {
  const [name, key] = {
    traces: ["Spans", "spans"],
    logs: ["Logs", "logRecords"],
    metrics: ["Metrics", "metrics"],
  }[signal];
  const resource = { attributes: keyValues({ "service.name": service, ...attributes }) };
  const scopes = [...Map.groupBy(items, (it: { scope?: string }) => it.scope)]
    .map(([name, own]) => ({ scope: { name }, [key]: own }));
  return JSON.stringify({ [`resource${name}`]: [{ resource, [`scope${name}`]: scopes }] });
}

export class OtlpFixture extends IntakeFixture {
  /** Returns the answer's body. */
  send(...[signal, ...rest]: Parameters<typeof request>) {
    const storing = readExport(signal, new TextEncoder().encode(request(signal, ...rest)), true);
    const store = () => storing(new IntakeStore(this.db, this.settings.activity), this.db);
    return JSON.parse(inTransaction(this.db, store).body as string);
  }
}
