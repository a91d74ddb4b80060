// A span that we export, and the OTLP request that carries it.
import { fingerprint } from "../../support/hash.ts";
import { VERSION } from "../../support/self.ts";

/** An attribute that is null or undefined is left out. */
export type Attributes = Record<string, string | number | boolean | null | undefined>;

export interface SpanIds {
  traceId: string;
  spanId: string;
}

export interface Span extends SpanIds {
  /** The `service.name` that it goes out under. */
  service: string;
  parentSpanId?: string;
  name: string;
  startMs: number;
  endMs: number;
  failed?: boolean;
  attributes: Attributes;
  link?: SpanIds;
}

/** Ids follow from what a span tells of, so one that is sent twice is the same span. */
export function spanIds(trace: string, ...span: string[]): SpanIds {
  return {
    traceId: fingerprint(`trace ${trace}`) + fingerprint(`${trace} trace`),
    spanId: fingerprint(JSON.stringify(span)),
  };
}

const INTERNAL = 1;
const ERROR = 2;

function anyValue(key: string, value: string | number | boolean): object {
  if (typeof value === "string") return { stringValue: value.toWellFormed() };
  if (typeof value === "boolean") return { boolValue: value };
  // A cost of 0 must not change the attribute's type.
  const isWhole = Number.isSafeInteger(value) && !key.endsWith("_usd");
  return isWhole ? { intValue: String(value) } : { doubleValue: value };
}

function keyValues(attributes: Attributes): object[] {
  return Object.entries(attributes).flatMap(([key, value]) =>
    value === null || value === undefined ? [] : { key, value: anyValue(key, value) }
  );
}

function nanoseconds(ms: number): string {
  return String(BigInt(Math.max(0, Math.round(ms))) * 1_000_000n);
}

type WriteId = (hex: string) => string | Uint8Array;

function otlpSpan(span: Span, id: WriteId): object {
  const { traceId, spanId, parentSpanId, name, startMs, endMs, failed, attributes, link } = span;
  return {
    traceId: id(traceId),
    spanId: id(spanId),
    parentSpanId: parentSpanId && id(parentSpanId),
    name: name.toWellFormed(),
    kind: INTERNAL,
    startTimeUnixNano: nanoseconds(startMs),
    endTimeUnixNano: nanoseconds(Math.max(startMs, endMs)),
    attributes: keyValues(attributes),
    links: link && [{ traceId: id(link.traceId), spanId: id(link.spanId) }],
    status: failed ? { code: ERROR } : undefined,
  };
}

/** An `ExportTraceServiceRequest`, as OTLP's JSON has it. For protobuf, `id` must give bytes. */
export function traceRequest(
  spans: readonly Span[],
  resource: Attributes,
  id: WriteId = (hex) => hex,
): object {
  const scope = { name: "agent-watcher", version: VERSION };
  return {
    resourceSpans: [...Map.groupBy(spans, ({ service }) => service)].map(([service, own]) => ({
      resource: { attributes: keyValues({ "service.name": service, ...resource }) },
      scopeSpans: [{ scope, spans: own.map((span) => otlpSpan(span, id)) }],
    })),
  };
}
