// One request's way to the inboxes. `receive`, at the end, takes a POST through the steps above it:
// parse the body, interpret it as pings, deliver those, and keep the request if that fails.
import { decodeText } from "../../../support/decode_text.ts";
import { messageOf, unlessMissing } from "../../../support/errors.ts";
import { type BodyPool, readBody } from "../../../support/http/read_body.ts";
import { Refusal } from "../../../support/http/refusal.ts";
import { log } from "../../../support/log.ts";
import type { PingRequest } from "../../inbox/ping.ts";
import type { KnownSubjects } from "../../senders/known_subjects.ts";
import { SENDERS } from "../../senders/mod.ts";
import {
  type ParsedRequest,
  type Sender,
  unwrapForm,
  unwrapJson,
  unwrapText,
} from "../../senders/sender.ts";
import type { News } from "../../senders/shared/news.ts";
import { parseJson, withExactIntegers } from "../parse_json.ts";
import type { WebhookEvent } from "../public_types.ts";
import { applyRule, dedupeKeyOf, type RuleContext, RuleFailure } from "../rule.ts";
import type { Emit, Outcome, Withdraw, WithdrawalRequest } from "../source.ts";
import { checkCaller, checkEncoded, checkProof, type RateLimits } from "./admit.ts";
import type { FailedRequests } from "./failed_requests.ts";
import type { KeptBodies } from "./kept_bodies.ts";
import { type Arrival, type ResolvedRoute, type Target, toArrival } from "./route.ts";

const UNWRAPPERS = { json: unwrapJson, form: unwrapForm, text: unwrapText };

interface Parsed extends ParsedRequest {
  /** The text that `body` was parsed from, if it was JSON. */
  json?: string;
}

/** What a request comes to: pings, a withdrawal, or the text of a 200 that says why neither. */
export type Meaning =
  & ({ pingRequests: PingRequest[] } | { withdrawal: WithdrawalRequest } | { skipped: string })
  & {
    onceKey?: string;
    /** What the sender makes of it. Even a request that is skipped may close earlier pings. */
    news?: News;
  };

/** Reads the body as the route says. */
export function parseRequest(route: ResolvedRoute, arrival: Arrival): Parsed {
  const { header } = arrival;
  const sender = route.sender && SENDERS[route.sender];
  const content = !route.body && sender?.unwrap
    ? sender.unwrap(arrival)
    : UNWRAPPERS[route.body ?? "json"](arrival);
  if ("text" in content) return { header, body: content.text };
  if ("fields" in content) return { header, body: content.fields };
  try {
    return { header, body: parseJson(content.json), json: content.json };
  } catch (error) {
    // V8's message quotes the body, which must stay out of the log.
    const cause = error instanceof RangeError
      ? error.message
      : /at position \d+|Unexpected end/.exec(messageOf(error))?.[0].toLowerCase();
    throw new Refusal(
      400,
      `the body is not valid JSON${cause ? ` (${cause})` : ""}; ` +
        'for other bodies, set the route\'s body to "text" or "form"',
    );
  }
}

/** The id that the request itself carries, and that a retry carries again. */
function deliveryIdOf(route: ResolvedRoute, parsed: ParsedRequest): string | undefined {
  const ownId = route.sender && SENDERS[route.sender].deliveryId(parsed);
  return ownId || parsed.header("idempotency-key") || undefined;
}

/** Header bytes arrive as Latin-1, and are UTF-8 in practice. */
function headerText(value: string): string {
  if (!/[\x80-\xff]/.test(value)) return value;
  return decodeText(Uint8Array.from(value, (char) => char.charCodeAt(0)));
}

function eventForFunctions(arrival: Arrival, { body, json }: Parsed, event: string): WebhookEvent {
  return {
    body: (json === undefined ? undefined : withExactIntegers(json)) ?? body,
    headers: Object.fromEntries([...arrival.headers].map(([k, value]) => [k, headerText(value)])),
    query: Object.fromEntries(new URLSearchParams(arrival.query)),
    event,
  };
}

function isWanted({ events }: ResolvedRoute, name: string): boolean {
  return events?.some((wanted) => name === wanted || name.startsWith(`${wanted}.`)) ?? true;
}

/** Applies a route to a request that is known to be authentic. It writes nothing. */
export async function interpret(
  route: ResolvedRoute,
  arrival: Arrival,
  parsed: Parsed,
  signal?: AbortSignal,
): Promise<Meaning> {
  const { rule } = route;
  const sender: Sender | undefined = route.sender && SENDERS[route.sender];
  const name = sender?.eventName(parsed) ?? "";
  const handshake = sender?.handshake?.(parsed, name);
  if (handshake !== undefined) return { skipped: handshake };
  const source = `webhook:${route.path}`;
  const news = rule.fields.subject === undefined
    ? sender?.news?.(parsed, name, route.path)
    : undefined;
  const skip = (why: string): Meaning => {
    const id = news?.settles && deliveryIdOf(route, parsed);
    return {
      skipped: `filtered: ${why}\n`,
      ...news?.settles && { news, onceKey: id ? `${source}\n${id}` : undefined },
    };
  };
  if (news?.isAgentReply) return skip("it is an agent's own answer");
  if (!isWanted(route, name)) {
    return skip(`${JSON.stringify(name)} is not among the route's events`);
  }

  const event = rule.hasFunctions
    ? eventForFunctions(arrival, parsed, name)
    : { body: parsed.body, headers: {}, query: {}, event: name };
  const defaultPayload = sender && (() => sender.summarize(parsed, name));
  const defaultAbout = sender?.about && (() => sender.about!(parsed, name));
  const defaultSubject = news?.update?.subject;
  const context: RuleContext = {
    source,
    defaultPayload,
    defaultAbout,
    defaultSubject,
    parsed,
    signal,
  };
  const result = await applyRule(rule, event, context);
  if (Array.isArray(result) && result.length === 0) {
    return skip("the route's when or recipient said no");
  }

  const ownKey = rule.fields.dedupe_key && await dedupeKeyOf(rule, event, context);
  const key = ownKey || deliveryIdOf(route, parsed);
  const onceKey = key && `${source}\n${key}`;
  return Array.isArray(result)
    ? { pingRequests: result, onceKey, news }
    : { withdrawal: result, onceKey, news };
}

interface DeliveryTools {
  emit: Emit;
  withdraw: Withdraw;
  subjects: KnownSubjects;
  bodies: KeptBodies;
  /** Gives up on a route's function that is still at work. */
  signal?: AbortSignal;
}

/**
 * One try at a request that has no id of its own. If it fails, its key is kept with it, and the
 * sender's retry and `replay` use that key again. No inbox then gets the ping from two of them.
 */
interface Attempt {
  onceKey?: string;
  /** When it came, on a route with no sender to say when it happened. See `FailedRequests.now`. */
  arrivedAt?: number;
}

/** Runs `write` for the event's own pings, and closes the earlier ones that its sender says it ends. */
function withNews<T>(
  { rule }: ResolvedRoute,
  { news, onceKey }: Meaning,
  pingRequests: PingRequest[],
  { subjects, withdraw }: DeliveryTools,
  write: (pingRequests: PingRequest[]) => Promise<T>,
): Promise<T> {
  if (!news) return write(pingRequests);
  const { recipient } = rule.fields;
  const { late, told = [], closings } = subjects.judge(news, {
    pinged: pingRequests.map(({ to }) => to),
    usual: typeof recipient === "function" ? [] : [recipient as string | string[]].flat(),
    deliveryKey: onceKey,
  });
  const closed = closings.map((it) => withdraw(it).then(() => subjects.noteClosed(it)));
  const written = write(
    pingRequests.map((it) =>
      late || told.includes(it.to) ? { ...it, late: late ?? "replaced" } : it
    ),
  );
  if (closed.length === 0) return written;
  return Promise.allSettled([written, ...closed]).then(() => Promise.all(closed)).then(() =>
    written
  );
}

/** Takes an authentic request to the inboxes. It resolves once its pings are on disk. */
export async function deliver(
  route: ResolvedRoute,
  arrival: Arrival,
  tools: DeliveryTools,
  attempt: Attempt,
): Promise<Received["outcome"]> {
  const { emit, withdraw, subjects, bodies, signal } = tools;
  const parsed = parseRequest(route, arrival);
  const meaning = await interpret(route, arrival, parsed, signal);
  if ("skipped" in meaning) {
    return withNews(route, meaning, [], tools, () => Promise.resolve({ skipped: meaning.skipped }));
  }
  const eventTime = route.sender ? undefined : attempt.arrivedAt;
  if ("withdrawal" in meaning) {
    // The route's own `withdraw` makes good news of any event, but not of a late one.
    const { withdrawal, news, onceKey } = meaning;
    if (news && subjects.judge({ update: news.update, settles: true }, { pinged: [] }).late) {
      return "repeat";
    }
    const outcome = await withdraw(withdrawal, onceKey, eventTime);
    return outcome === "repeat" ? outcome : "withdrawn";
  }
  const { pingRequests } = meaning;
  // A lone ping is written or is not, so its first try is spared the cost of a key.
  if (route.sender && pingRequests.length > 1) attempt.onceKey ??= crypto.randomUUID();
  const onceKey = meaning.onceKey ?? attempt.onceKey;
  const write = (requests: PingRequest[]): Promise<Outcome> =>
    withNews(route, meaning, requests, tools, (judged) => emit(judged, onceKey, eventTime));
  // Not awaited, so that the parsed body can be collected while the sync goes on.
  if (!route.keepBody) return write(pingRequests);

  const sentinel = await bodies.keep(arrival, parsed.json);
  const outcome = await write(pingRequests.map((pingRequest) => ({ ...pingRequest, sentinel })));
  if (outcome === "repeat") unlessMissing(() => Deno.removeSync(sentinel));
  return outcome;
}

export interface ReceiverTools extends DeliveryTools {
  /** By route path. */
  secrets: Map<string, string[]>;
  failed: FailedRequests;
  pool: BodyPool;
  rateLimits: RateLimits;
}

interface Received {
  outcome: Outcome | "withdrawn" | { skipped: string };
  /** Whether the sender takes nothing but an empty 200 for a success. */
  wantsEmptyOk: boolean;
}

/** Many senders never retry, so the request is kept for `replay`. */
async function keepFailed(
  route: ResolvedRoute,
  arrival: Arrival,
  error: unknown,
  failed: FailedRequests,
  { onceKey }: Attempt,
): Promise<Refusal> {
  const reason = messageOf(error);
  // A script that is told of a failed write sends again, and a kept copy would then double it.
  if (!(error instanceof RuleFailure) && !route.sender) {
    return new Refusal(500, reason, { told: "the ping could not be written; try again" });
  }
  const identity = deliveryIdOf(route, parseRequest(route, arrival)) ??
    (route.sender ? arrival.bytes : crypto.randomUUID());
  let note = "";
  try {
    const id = await failed.keep({ route: route.path, arrival, reason, identity, onceKey });
    note = ` (kept as ${id}; once it is fixed, run: agent-watcher replay)`;
  } catch (error) {
    log.error("cannot keep a failed request", { route: route.path, error: messageOf(error) });
  }
  return new Refusal(500, reason + note, {
    told: "the route failed; the collector's log says why",
  });
}

/** Delivers a request that has proved itself, and settles what is kept of its earlier tries. */
async function deliverOrKeep(
  route: ResolvedRoute,
  arrival: Arrival,
  tools: ReceiverTools,
): Promise<Received["outcome"]> {
  const kept = route.sender && tools.failed.find(route.path, arrival.bytes);
  const attempt = { onceKey: kept?.onceKey, arrivedAt: tools.failed.now() };
  try {
    const outcome = await deliver(route, arrival, tools, attempt);
    if (kept) tools.failed.remove(kept.id);
    return outcome;
  } catch (error) {
    throw error instanceof Refusal
      ? error
      : await keepFailed(route, arrival, error, tools.failed, attempt);
  }
}

/** Takes one POST to a route from its first byte to the inbox, or throws a `Refusal`. */
export async function receive(
  route: ResolvedRoute,
  request: Request,
  { host, query }: Target,
  tools: ReceiverTools,
): Promise<Received> {
  const { headers } = request;
  const { pool } = tools;
  checkCaller(route, headers, host);
  const limits = { maxBytes: route.maxBodyBytes, pool, hold: pool.open() };
  try {
    const sent = toArrival(await readBody(request, limits), headers, query);
    const secrets = tools.secrets.get(route.path) ?? [];
    const arrival = headers.has("content-encoding")
      ? await checkEncoded(route, secrets, sent, limits)
      : checkProof(route, secrets, sent);
    // After the proof, so that strangers cannot use up the sender's allowance.
    tools.rateLimits.take(route);
    const wantsEmptyOk = !!route.sender && !!SENDERS[route.sender].wantsEmptyOk?.(arrival);
    return { outcome: await deliverOrKeep(route, arrival, tools), wantsEmptyOk };
  } finally {
    pool.close(limits.hold);
  }
}
