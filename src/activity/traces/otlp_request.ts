import { VERSION } from "../../support/self.ts";
import type { Attributes, Span } from "./span.ts";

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
