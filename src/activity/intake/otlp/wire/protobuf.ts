// The part of OTLP's schema that we read and write. A decoder passes over the other fields.

import protobuf from "protobufjs/light";

/** By name: the field's number, and its type, with `[]` where it repeats. */
type Message = Record<string, [id: number, type: string]>;

const TIMES: Message = { startTimeUnixNano: [2, "fixed64"], timeUnixNano: [3, "fixed64"] };

function signal(name: string, items: string, item: string): Record<string, Message> {
  return {
    [name]: { [`resource${name}`]: [1, `Resource${name}[]`] },
    [`Resource${name}`]: { resource: [1, "Resource"], [`scope${name}`]: [2, `Scope${name}[]`] },
    [`Scope${name}`]: { scope: [1, "Scope"], [items]: [2, `${item}[]`] },
  };
}

function aggregation(point: string): Message {
  return { dataPoints: [1, `${point}[]`], aggregationTemporality: [2, "int32"] };
}

const MESSAGES: Record<string, Message> = {
  ...signal("Spans", "spans", "Span"),
  ...signal("Logs", "logRecords", "LogRecord"),
  ...signal("Metrics", "metrics", "Metric"),
  Resource: { attributes: [1, "KeyValue[]"] },
  Scope: { name: [1, "string"], version: [2, "string"] },
  KeyValue: { key: [1, "string"], value: [2, "AnyValue"] },
  AnyValue: {
    stringValue: [1, "string"],
    boolValue: [2, "bool"],
    intValue: [3, "int64"],
    doubleValue: [4, "double"],
    arrayValue: [5, "ArrayValue"],
    kvlistValue: [6, "KeyValueList"],
  },
  ArrayValue: { values: [1, "AnyValue[]"] },
  KeyValueList: { values: [1, "KeyValue[]"] },
  Span: {
    traceId: [1, "bytes"],
    spanId: [2, "bytes"],
    parentSpanId: [4, "bytes"],
    name: [5, "string"],
    kind: [6, "int32"],
    startTimeUnixNano: [7, "fixed64"],
    endTimeUnixNano: [8, "fixed64"],
    attributes: [9, "KeyValue[]"],
    events: [11, "SpanEvent[]"],
    links: [13, "SpanLink[]"],
    status: [15, "SpanStatus"],
  },
  SpanLink: { traceId: [1, "bytes"], spanId: [2, "bytes"] },
  SpanEvent: { name: [2, "string"], attributes: [3, "KeyValue[]"] },
  SpanStatus: { message: [2, "string"], code: [3, "int32"] },
  LogRecord: {
    timeUnixNano: [1, "fixed64"],
    body: [5, "AnyValue"],
    attributes: [6, "KeyValue[]"],
    traceId: [9, "bytes"],
    spanId: [10, "bytes"],
    observedTimeUnixNano: [11, "fixed64"],
    eventName: [12, "string"],
  },
  Metric: {
    name: [1, "string"],
    sum: [7, "Sum"],
    histogram: [9, "Histogram"],
    exponentialHistogram: [10, "ExponentialHistogram"],
  },
  Sum: aggregation("NumberPoint"),
  Histogram: aggregation("HistogramPoint"),
  ExponentialHistogram: aggregation("ExponentialPoint"),
  NumberPoint: {
    ...TIMES,
    asDouble: [4, "double"],
    asInt: [6, "sfixed64"],
    attributes: [7, "KeyValue[]"],
  },
  HistogramPoint: { ...TIMES, sum: [5, "double"], attributes: [9, "KeyValue[]"] },
  ExponentialPoint: { ...TIMES, sum: [5, "double"], attributes: [1, "KeyValue[]"] },
  // The three signals' responses differ only in what they call the count.
  Response: { partialSuccess: [1, "PartialSuccess"] },
  PartialSuccess: { rejected: [1, "int64"], errorMessage: [2, "string"] },
  Status: { message: [2, "string"] },
};

function descriptorOf(message: Message): protobuf.IType {
  const fields = Object.entries(message).map(([name, [id, type]]) => [
    name,
    type.endsWith("[]") ? { id, type: type.slice(0, -2), rule: "repeated" } : { id, type },
  ]);
  // In proto2 a field that was sent is kept even if it is 0, and bad UTF-8 fails no whole batch.
  return { edition: "proto2", fields: Object.fromEntries(fields) } as protobuf.IType;
}

const root = protobuf.Root.fromJSON({
  nested: Object.fromEntries(
    Object.entries(MESSAGES).map(([name, message]) => [name, descriptorOf(message)]),
  ),
});

export class TooManyFields extends Error {}

/** Two bytes make an object, so the size of a body does not bound the memory that it takes. */
class CountingReader extends protobuf.BufferReader {
  fieldsLeft = 0;

  override tag(): number {
    if (--this.fieldsLeft < 0) throw new TooManyFields();
    return super.tag();
  }
}

/** As OTLP's JSON has it, but for ids, which are bytes, and 64-bit numbers, which are in halves. */
export function decode(type: string, bytes: Uint8Array, maxFields: number): unknown {
  const { Buffer } = process.getBuiltinModule("node:buffer");
  const reader = new CountingReader(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length));
  reader.fieldsLeft = maxFields;
  return root.lookupType(type).decode(reader);
}

export function encode(type: string, message: object): Uint8Array {
  return new Uint8Array(root.lookupType(type).encode(message).finish());
}
