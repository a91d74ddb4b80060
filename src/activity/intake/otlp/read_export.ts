import type { DatabaseSync } from "node:sqlite";
import { stringOf } from "../../../support/json_values.ts";
import { readMeta, writeMeta } from "../../journal/database.ts";
import type { Answer, Storing } from "../jobs.ts";
import { readMetrics, storeReadings } from "./metrics.ts";
import { LogReading } from "./read_logs.ts";
import { type Signal, SIGNALS } from "./signals.ts";
import { Rejections, sourceOf } from "./source.ts";
import { isProvidersLibrary, readSpan } from "./traces/read_spans.ts";
import { storeSpans } from "./traces/store_trace.ts";
import { encode } from "./wire/protobuf.ts";
import { readRequest, type ResourceItems } from "./wire/request.ts";

type Reader = (
  resources: ResourceItems[],
  rejections: Rejections,
) => (...tools: Parameters<Storing>) => void;

/** Whether these are this journal's own spans, which `activity.export` sent out. That learns of it. */
function isEcho(db: DatabaseSync, { resource }: ResourceItems): boolean {
  const journal = resource["agent_watcher.journal"];
  if (journal === undefined || journal !== readMeta(db, "journal_id")) return false;
  writeMeta(db, `echo:${stringOf(resource["agent_watcher.export"])?.slice(0, 200)}`, 1);
  return true;
}

const READERS: Record<Signal, Reader> = {
  traces(resources, rejections) {
    const read = resources.map(({ resource, scopes }) => {
      const sender = sourceOf(resource);
      return scopes.flatMap(({ name, items }) => {
        const source = { ...sender, isLibrary: isProvidersLibrary(name) };
        return items.flatMap((span) => readSpan(span, source, rejections) ?? []);
      });
    });
    return (store, db) =>
      storeSpans(store, db, read.filter((_, index) => !isEcho(db, resources[index])).flat());
  },
  logs(resources, rejections) {
    const reading = new LogReading(rejections);
    for (const { resource, items } of resources) {
      const source = sourceOf(resource);
      for (const record of items) reading.add(record, source);
    }
    return (store, db) => {
      store.add(reading.observations);
      storeSpans(store, db, reading.spans);
    };
  },
  metrics(resources, rejections) {
    const readings = resources.flatMap((it) => readMetrics(it, sourceOf(it.resource), rejections));
    return (store, db) => storeReadings(store, db, readings);
  },
};

function answerOf(signal: Signal, { count, message }: Rejections, isJson: boolean): Answer {
  const counted = isJson ? { [SIGNALS[signal].rejected]: String(count) } : { rejected: count };
  const response = count > 0 ? { partialSuccess: { ...counted, errorMessage: message } } : {};
  const body = isJson ? JSON.stringify(response) : encode("Response", response);
  return { status: 200, body, fault: message || undefined };
}

/** Throws a `Refusal` for a body that is no export request. */
export function readExport(signal: Signal, bytes: Uint8Array, isJson: boolean): Storing {
  const rejections = new Rejections();
  const save = READERS[signal](readRequest(signal, bytes, isJson), rejections);
  return (store, db) => {
    save(store, db);
    return answerOf(signal, rejections, isJson);
  };
}
