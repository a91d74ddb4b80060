import { fingerprint, hex32 } from "../../support/hash.ts";
import { didYouMean } from "../../support/suggest.ts";
import { type About, aboutProblem, toAbout } from "./about.ts";

export const PING_TYPES = ["INFO", "NEEDS-RESPONSE", "ACK-REQUEST"] as const;
export const PRIORITIES = ["normal", "urgent"] as const;
export type PingType = typeof PING_TYPES[number];
export type Priority = typeof PRIORITIES[number];

/** The sender of every ping that came from outside. It has no inbox. */
export const COLLECTOR = "collector";

export const MAX_PAYLOAD_LENGTH = 4 * 1024 * 1024;
const MAX_NAME_BYTES = 200;
const MAX_SENTINEL_LENGTH = 4096;
const MAX_SUBJECT_LENGTH = 1024;

export interface Ping {
  ts: string;
  id: string;
  from: string;
  to: string;
  type: PingType;
  priority: Priority;
  payload: string;
  sentinel?: string;
  source?: string;
  about?: About;
  /** Newer news of its subject had come first, so it was written closed, and replaces nothing. */
  late?: "replaced" | "withdrawn";
  /** A newer ping with the same subject closes the older open ones in that inbox. */
  subject?: string;
  /** A time, after which it counts as closed, whether or not any process is running. */
  expires?: string;
}

/** A ping before it has a time and an id. */
export type PingRequest = Omit<Ping, "ts" | "id">;

/** Why `name` cannot name an inbox, worded to follow "it", or undefined if it can. */
export function nameProblem(name: unknown): string | undefined {
  if (typeof name !== "string") return "must be text";
  if (/^\w[\w-]{0,63}$/.test(name)) return undefined;
  if (name.trim() === "") return "is empty";
  if (/[/\\]/.test(name)) return "must be a name, not a path";
  if (/[\p{Cc}\p{Cs}\u2028\u2029]/u.test(name)) return "has a control character";
  if (name.startsWith(".")) return "starts with a dot";
  if (name.includes(".sync-conflict-")) return "is the name of a Syncthing conflict copy";
  if (new TextEncoder().encode(name).length > MAX_NAME_BYTES) {
    return `is longer than ${MAX_NAME_BYTES} bytes`;
  }
}

function quote(value: unknown): string {
  return Deno.inspect(value, { strAbbreviateSize: 80, depth: 0, iterableLimit: 5 });
}

function choiceProblem(
  key: string,
  value: unknown,
  choices: readonly string[],
): string | undefined {
  if (choices.includes(value as string)) return undefined;
  const hint = typeof value === "string" && didYouMean(value, choices);
  return `${key} is ${quote(value)}, not one of ${choices.join(", ")}${hint ? `. ${hint}` : ""}`;
}

/** Why a value cannot be a subject, or undefined if it can. Empty text stands for none. */
export function subjectProblem(subject: unknown): string | undefined {
  if (typeof subject !== "string") return `subject must be text, not ${quote(subject)}`;
  if (subject.length <= MAX_SUBJECT_LENGTH) return undefined;
  return `subject is longer than ${MAX_SUBJECT_LENGTH} characters`;
}

/** The same for `expires`, once `toExpires` has turned a duration into a time. */
export function expiresProblem(expires: unknown): string | undefined {
  if (expires === "") return undefined;
  // `Date` would turn 30 February into a day in March.
  const day = expiryOf({ expires }) !== undefined && (expires as string).slice(0, 10);
  if (day && new Date(day).toISOString().startsWith(day)) return undefined;
  return `expires must be a time such as 2h or 2026-05-06T12:00:00Z, not ${quote(expires)}`;
}

/** Why values from outside do not make a ping, or undefined if they do. */
export function requestProblem(
  pingRequest: { [Key in keyof PingRequest]: unknown },
): string | undefined {
  const { to, payload, sentinel = "", subject = "", expires = "" } = pingRequest;
  const badName = nameProblem(to);
  if (badName) return `recipient ${quote(to)} ${badName}`;
  if (typeof payload !== "string") return `payload must be text, not ${quote(payload)}`;
  if (payload.length > MAX_PAYLOAD_LENGTH) {
    return `payload is longer than ${MAX_PAYLOAD_LENGTH} characters; name a file in sentinel instead`;
  }
  if (typeof sentinel !== "string" || sentinel.length > MAX_SENTINEL_LENGTH) {
    return `sentinel must be a path, not ${quote(sentinel)}`;
  }
  return expiresProblem(expires) ?? subjectProblem(subject) ??
    choiceProblem("type", pingRequest.type, PING_TYPES) ??
    choiceProblem("priority", pingRequest.priority, PRIORITIES) ?? aboutProblem(pingRequest.about);
}

/** A time with no zone would pass at another moment on each host, so it is not taken. */
const ZONED_TIME = /^\d{4}-\d\d-\d\dT\d\d:\d\d(?::\d\d(?:\.\d{1,9})?)?(?:Z|[+-]\d\d:\d\d)$/;

/** When a ping expires, in milliseconds since 1970. Undefined if it never does. */
export function expiryOf({ expires }: { expires?: unknown }): number | undefined {
  const time = typeof expires === "string" && ZONED_TIME.test(expires) ? Date.parse(expires) : NaN;
  return Number.isNaN(time) ? undefined : time;
}

export function hasExpired(ping: Ping): boolean {
  return (expiryOf(ping) ?? Infinity) <= Date.now();
}

/** A value for `expires`: in the form of `ts`, and never before `time`. */
export function expiresAt(time: number): string {
  return new Date(Math.ceil(time / 1000) * 1000).toISOString().replace(".000", "");
}

let clock = { second: 0, text: "" };

/** Now, in UTC and whole seconds. */
export function timestamp(): string {
  const second = Math.floor(Date.now() / 1000);
  if (second !== clock.second) {
    clock = { second, text: new Date(second * 1000).toISOString().slice(0, 19) + "Z" };
  }
  return clock.text;
}

/** A `ts` in milliseconds since 1970. One that is no time counts as the oldest. */
export function timeOf(ts: unknown): number {
  return typeof ts === "string" && Date.parse(ts) || 0;
}

const randomIds = new Uint32Array(256);
let idsLeft = 0;

function newId(): string {
  if (idsLeft === 0) idsLeft = crypto.getRandomValues(randomIds).length;
  return `ping-${hex32(randomIds[--idsLeft])}`;
}

/** Gives a request its time and id, with the keys in the format's order. */
export function createPing(pingRequest: PingRequest): Ping {
  const { from, to, type, priority, sentinel, source, late, subject, expires } = pingRequest;
  // Half a surrogate pair is refused by strict JSON readers.
  const payload = pingRequest.payload.toWellFormed();
  const ping: Ping = { ts: timestamp(), id: newId(), from, to, type, priority, payload };
  if (sentinel) ping.sentinel = sentinel;
  if (source) ping.source = source;
  const about = toAbout(pingRequest.about);
  if (about) ping.about = about;
  if (late) ping.late = late;
  if (subject) ping.subject = subject.toWellFormed();
  if (expires) ping.expires = expires;
  return ping;
}

const SESSION_SOURCE = "agent:";

/** The `source` of a ping that a session sends or causes. Replies go back to that session. */
export function sessionSource(session: string): string {
  return SESSION_SOURCE + session;
}

/** The session that sent or caused a ping, if one did. */
export function sourceSession({ source }: Ping): string | undefined {
  return source?.startsWith(SESSION_SOURCE) ? source.slice(SESSION_SOURCE.length) : undefined;
}

/** Whether it asks a person to allow a tool call, which an agent holds back meanwhile. */
export function isApproval({ source, type }: Ping): boolean {
  return type === "NEEDS-RESPONSE" && source !== undefined && source.startsWith("guard:");
}

/** Tells pings apart. The id cannot do that alone, being only 32 bits. */
export function pingKey({ id, ts, from, type, payload }: Ping): string {
  return `${id}:${fingerprint(`${ts}\n${from}\n${type}\n${payload}`)}`;
}

function textOr(fallback: string, value: unknown): string {
  return typeof value === "string" ? value : fallback;
}

/** Reads a parsed line that anyone may have written. Keys that we do not know are kept. */
export function toPing(record: Record<string, unknown>, inboxName: string): Ping | undefined {
  const { id, payload, sentinel, source } = record;
  if (typeof id !== "string" || !/^\w[\w.-]{0,63}$/.test(id) || payload === undefined) return;
  const type = textOr("", record.type).toUpperCase() as PingType;
  const ping: Ping = {
    ...record,
    ts: textOr("", record.ts),
    id,
    from: textOr("unknown", record.from),
    to: textOr(inboxName, record.to),
    type: PING_TYPES.includes(type) ? type : "INFO",
    priority: textOr("", record.priority).toLowerCase() === "urgent" ? "urgent" : "normal",
    payload: typeof payload === "string" ? payload : JSON.stringify(payload),
  };
  if (sentinel !== undefined && !textOr("", sentinel)) delete ping.sentinel;
  if (source !== undefined && !textOr("", source)) delete ping.source;
  if (record.about !== undefined) {
    ping.about = toAbout(record.about);
    if (!ping.about) delete ping.about;
  }
  const { subject, late } = record;
  if (subject !== undefined && (!subject || subjectProblem(subject))) delete ping.subject;
  const isLate = ping.subject && (late === "replaced" || late === "withdrawn");
  if (late !== undefined && !isLate) delete ping.late;
  if (record.expires !== undefined && expiryOf(record) === undefined) delete ping.expires;
  return ping;
}

/** An ack, or the news of a rewind, is worth no turn of its own. It comes with the next delivery. */
export function wakesNobody({ source }: Pick<Ping, "source">): boolean {
  return /^(?:ack|rewind):/.test(source ?? "");
}
