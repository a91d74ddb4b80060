import { clientOfEvent } from "../../../agents/otel_events.ts";
import { fingerprint } from "../../../support/hash.ts";
import { type Fields, fieldsOf, stringOf, textOf, timeOf } from "../../../support/json_values.ts";
import type { Observation } from "../observation.ts";
import type { Rejections, Source } from "./source.ts";
import { genAiMeaning } from "./traces/gen_ai.ts";
import type { Meaning } from "./traces/meaning.ts";
import { DETAILS_EVENT, type ReadSpan, withOwnNames } from "./traces/read_spans.ts";
import { attributesOf, idOf, nanosToTime, numberOf, valueOf } from "./wire/values.ts";

const MESSAGE_EVENT = /^gen_ai\.(system|user|assistant|tool)\.message$/;

interface LogEvent {
  name: string;
  at?: number;
  attributes: Fields;
  record: Fields;
  source: Source;
}

function eventOf(record: Fields, from: Source): LogEvent {
  const attributes = attributesOf(record.attributes);
  const body = stringOf(valueOf(record.body));
  const name = stringOf(attributes["event.name"]) ?? stringOf(record.eventName) ?? body ?? "";
  const at = nanosToTime(record.timeUnixNano) ?? timeOf(attributes["event.timestamp"]) ??
    nanosToTime(record.observedTimeUnixNano);
  const client = from.client ?? clientOfEvent(name) ?? clientOfEvent(body ?? "");
  const source = withOwnNames({ ...from, client, agent: client?.agent ?? from.agent }, attributes);
  return { name, at, attributes, record, source };
}

function meaningOf({ name, attributes, record }: LogEvent): Meaning | undefined {
  if (name === DETAILS_EVENT) {
    return genAiMeaning({ ...attributes, "gen_ai.operation.name": "chat" }, name);
  }
  if (name !== "gen_ai.choice" && !MESSAGE_EVENT.test(name)) return undefined;
  const body = fieldsOf(valueOf(record.body));
  const text = textOf(fieldsOf(body.message ?? body).content) || undefined;
  if (name === "gen_ai.choice") return { role: "model", reply: text };
  return { role: "model", prompt: name === "gen_ai.user.message" ? text : undefined };
}

/** Gathers what a request's log records tell. Those of no agent's work are passed over. */
export class LogReading {
  readonly observations: Observation[] = [];
  readonly #spans = new Map<string, ReadSpan>();
  readonly #repeats = new Map<string, number>();

  constructor(private readonly rejections: Rejections) {}

  /** A GenAI event stands as a child of its span, which so repeats nothing that it tells. */
  get spans(): ReadSpan[] {
    return [...this.#spans.values()].filter((it) => it.usage || it.prompt || it.reply);
  }

  add(record: Fields, from: Source): void {
    const event = eventOf(record, from);
    if (event.source.client) this.#addClientEvent(event);
    else this.#addGenAiEvent(event);
  }

  /** A log record has no id, but a retry is the same in every part. */
  #idOf({ name, attributes, record }: LogEvent): string {
    const times = [record.timeUnixNano, record.observedTimeUnixNano].map((it) => numberOf(it) || 0);
    const print = fingerprint(JSON.stringify([name, times, attributes, valueOf(record.body)]));
    const count = this.#repeats.get(print) ?? 0;
    this.#repeats.set(print, count + 1);
    return count === 0 ? print : fingerprint(`${print} ${count}`);
  }

  #addClientEvent(event: LogEvent): void {
    const { name, attributes, at, source: { agent, client, session, cwd } } = event;
    const told = client!.readEvent?.(name.slice(name.lastIndexOf(".") + 1), attributes);
    if (!told) return;
    if (!session) return this.rejections.add("an event of a coding agent needs its session's id");
    if (!at) return this.rejections.add("an event needs a time");
    this.observations.push({
      ...told,
      observer: "log_event",
      agent,
      session,
      cwd,
      id: told.call?.id ?? this.#idOf(event),
      at: Math.max(1, at - (told.result?.durationMs ?? 0)),
    });
  }

  #addGenAiEvent(event: LogEvent): void {
    const meaning = meaningOf(event);
    if (!meaning) return;
    const { name, at, record, source } = event;
    if (!at) return this.rejections.add("an event needs a time");
    const own = this.#idOf(event);
    const trace = idOf(record.traceId, 16) ?? own + fingerprint(own);
    const parent = idOf(record.spanId, 8);
    // Each request tells its whole history again, and only the last of its messages is new.
    const id = parent && MESSAGE_EVENT.test(name) ? fingerprint(`${parent} asks`) : own;
    this.#spans.set(trace + id, { ...meaning, trace, id, parent, source, start: at, end: at });
  }
}
