import type { Status } from "../../../agents/activity.ts";
import { type Fields, isFields, timeOf } from "../../../support/json_values.ts";
import { didYouMean } from "../../../support/suggest.ts";
import { type Observation, toolInput } from "../observation.ts";

const KINDS = ["prompt", "reply", "tool", "usage", "state", "note"] as const;
const OUTCOMES = ["ok", "error", "denied"] as const;
const STATUSES: readonly Status[] = [
  "starting",
  "working",
  "awaiting_input",
  "idle",
  "error",
  "ended",
];
const TOKEN_KEYS = ["input_tokens", "output_tokens", "cache_read_tokens", "cache_write_tokens"];
export const MAX_AGENT_NAME = 100;
const MAX_ID = 1000;
const MAX_COUNT = 1e12;
/** As milliseconds it is in 1973, and as seconds in the year 5138. */
const MAX_SECONDS = 1e11;

/** Its message says what is wrong. It never quotes more than a word: a line may hold a secret. */
export class BadRecord extends Error {}

function isAbsent(value: unknown): value is null | undefined {
  return value === undefined || value === null;
}

function required<Value>(key: string, value: Value | undefined): Value {
  if (value === undefined) throw new BadRecord(`"${key}" is missing`);
  return value;
}

function textAt(record: Fields, key: string): string | undefined {
  const value = record[key];
  if (isAbsent(value) || value === "") return undefined;
  if (typeof value !== "string") throw new BadRecord(`"${key}" must be text`);
  return value;
}

function nameAt(record: Fields, key: string, limit = MAX_ID): string | undefined {
  const name = typeof record[key] === "number" ? String(record[key]) : textAt(record, key);
  if (name && (name.length > limit || /\p{Cc}/u.test(name))) {
    throw new BadRecord(`"${key}" must be one line of at most ${limit} characters`);
  }
  return name;
}

function choiceAt<Choice extends string>(
  record: Fields,
  key: string,
  choices: readonly Choice[],
): Choice | undefined {
  const value = textAt(record, key) as Choice | undefined;
  if (value === undefined || choices.includes(value)) return value;
  const hint = didYouMean(value.slice(0, 40), choices);
  throw new BadRecord(`"${key}" must be one of ${choices.join(", ")}${hint ? `. ${hint}` : ""}`);
}

function amountAt(record: Fields, key: string): number | undefined {
  const value = record[key];
  if (isAbsent(value)) return undefined;
  if (typeof value === "number" && value >= 0 && value <= MAX_COUNT) return value;
  throw new BadRecord(`"${key}" must be a number from 0 to ${MAX_COUNT.toExponential()}`);
}

function timeAt({ ts }: Fields): number | undefined {
  if (isAbsent(ts)) return undefined;
  const isDate = typeof ts !== "string" || /^\d{4}-\d\d-\d\d/.test(ts);
  const time = isDate && timeOf(typeof ts === "number" && ts < MAX_SECONDS ? ts * 1000 : ts);
  if (time) return time;
  throw new BadRecord('"ts" must be a time in ISO 8601, or seconds or milliseconds since 1970');
}

function toolOf(record: Fields): Partial<Observation> {
  const name = required("tool", nameAt(record, "tool"));
  const outcome = choiceAt(record, "outcome", OUTCOMES) ?? "ok";
  const output = record.output ?? "";
  return {
    call: {
      id: nameAt(record, "call_id"),
      name,
      input: toolInput(name, record.input ?? record.text),
    },
    result: {
      failed: outcome !== "ok",
      outcome,
      output: typeof output === "string" ? output : JSON.stringify(output),
      durationMs: amountAt(record, "duration_ms"),
    },
  };
}

function usageOf(record: Fields): Partial<Observation> {
  const counts = TOKEN_KEYS.map((key) => amountAt(record, key));
  if (counts.every(isAbsent)) throw new BadRecord(`it has none of ${TOKEN_KEYS.join(", ")}`);
  const broken = TOKEN_KEYS.find((_, index) => !Number.isInteger(counts[index] ?? 0));
  if (broken) throw new BadRecord(`"${broken}" must be a whole number`);
  const [input = 0, output = 0, cacheRead = 0, cacheWrite = 0] = counts;
  const [model, responseId] = [nameAt(record, "model"), nameAt(record, "response_id")];
  const durationMs = amountAt(record, "duration_ms");
  return { usage: { model, responseId, durationMs, input, output, cacheRead, cacheWrite } };
}

function contentOf(record: Fields, kind: typeof KINDS[number]): Partial<Observation> {
  if (kind === "tool") return toolOf(record);
  if (kind === "usage") return usageOf(record);
  if (kind === "state") return { status: required("status", choiceAt(record, "status", STATUSES)) };
  return { message: { kind, text: textAt(record, "text") } };
}

/** Throws `BadRecord`. Unknown keys are passed over, so a log's lines may hold more. */
export function parseRecord(record: unknown, now = Date.now()): Observation {
  if (!isFields(record)) throw new BadRecord("a record must be a JSON object");
  return {
    observer: "record",
    agent: required("agent", nameAt(record, "agent", MAX_AGENT_NAME)),
    session: required("session", nameAt(record, "session")),
    ...contentOf(record, required("kind", choiceAt(record, "kind", KINDS))),
    id: nameAt(record, "id"),
    at: timeAt(record) ?? now,
    cwd: textAt(record, "cwd"),
    parent: nameAt(record, "parent"),
  };
}
