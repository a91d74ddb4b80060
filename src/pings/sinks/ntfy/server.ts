// Talking to an ntfy server within its limits: https://docs.ntfy.sh/publish/#limitations
import { sendRequest } from "../../../support/http/outgoing.ts";
import { RetryLater } from "../../../support/supervise.ts";
import { topicOf } from "../addresses.ts";
import { Refused } from "../destination.ts";
import { NotTaken, post, request, type Service } from "../http.ts";
import type { ReadySink } from "../sink.ts";

/** The codes of a topic that is not valid, or not allowed. */
const NTFY: Service = { name: "ntfy", setupFault: /"code":(40009|40010)\b/ };
const TOO_MANY_FAILED_LOGINS = '"code":42909';
const LOGIN_HINT = "Check the sink's secret, and then restart the collector.";

/** After 30 failed logins ntfy locks the whole address out, and it forgives one a minute. */
const FIRST_LOGIN_PAUSE_MS = 2000;
const LONGEST_LOGIN_PAUSE_MS = 300_000;

const CLEAR_MS = 5000;
const NO_SUCH_CALL = [403, 404, 405, 501];

const ASK_QUOTA_EVERY_MS = 60_000;
const ASK_QUOTA_MS = 5000;
/** A fifth of the day's messages, up to this many, is kept for questions and their taps. */
const LARGEST_RESERVE = 50;

/** The server sends something every 45 s. */
const SILENCE_MS = 100_000;
const MAX_LINE_LENGTH = 1024 * 1024;
const MAX_SUBSCRIPTION_BYTES = 256 * 1024 * 1024;

/** Of the messages that the server takes in a day. */
export interface Quota {
  limit: number;
  left: number;
  reserve: number;
}

interface TopicEvent {
  /** `open`, `keepalive` or `message`, among others. */
  event?: string;
  message?: string;
}

function loginHeader(secret: string | undefined): Record<string, string> {
  if (!secret) return {};
  const basic = `Basic ${new TextEncoder().encode(secret).toBase64()}`;
  return { authorization: secret.includes(":") ? basic : `Bearer ${secret}` };
}

function parseEvent(line: string): TopicEvent {
  try {
    return JSON.parse(line) ?? {};
  } catch {
    throw new Error("what answers is not an ntfy server");
  }
}

/** One login on one server. The server's limits outlast a reload and span sinks, and so does this. */
export class NtfyAccount {
  static #all = new Map<string, NtfyAccount>();
  /** Whether the phone has been told that only the reserve is left. */
  hasToldOfReserve = false;
  #refusal?: { message: string; pauseMs: number; until: number };
  #isNtfy = false;
  #quota?: Quota;
  #askedAt = 0;

  private constructor(
    private readonly server: string,
    private readonly headers: Record<string, string>,
  ) {}

  static of(topicUrl: string, secret: string | undefined): NtfyAccount {
    const { server } = topicOf(topicUrl);
    const key = JSON.stringify([server, secret]);
    if (!this.#all.has(key)) this.#all.set(key, new NtfyAccount(server, loginHeader(secret)));
    return this.#all.get(key)!;
  }

  /** A server older than 2.16 drops the `sequence_id`, and can neither replace nor clear. */
  async publish(message: object): Promise<{ hasSequence: boolean }> {
    const options = { headers: this.headers, service: NTFY };
    const answer = await this.#logIn(() => post(this.server, JSON.stringify(message), options));
    this.#isNtfy = answer.includes('"event":"message"');
    if (this.#quota) this.#quota.left--;
    return { hasSequence: answer.includes('"sequence_id":') };
  }

  /** Dismisses a notification: https://docs.ntfy.sh/publish/#clearing-notifications */
  async clear(topic: string, sequenceId: string): Promise<void> {
    const address = `${this.server}${topic}/${sequenceId}/clear`;
    const outgoing = { method: "PUT", headers: this.headers, timeoutMs: CLEAR_MS, maxBytes: 2000 };
    try {
      await (await this.#logIn(() => request(address, outgoing, NTFY))).body?.cancel();
    } catch (error) {
      // A proxy may pass on nothing but what publishing needs.
      const isUnknown = error instanceof NotTaken && NO_SUCH_CALL.includes(error.status);
      throw isUnknown ? new Refused(error.message) : error;
    }
    if (this.#quota) this.#quota.left--;
  }

  /**
   * The server is asked, since taps and other programs count too, and each plan has its own limit.
   * Undefined until it has taken a message, which proves the login, and where it does not tell.
   */
  async quota(): Promise<Quota | undefined> {
    if (!this.#isNtfy || this.#refusal) return undefined;
    if (Math.abs(Date.now() - this.#askedAt) < ASK_QUOTA_EVERY_MS) return this.#quota;
    this.#askedAt = Date.now();
    const outgoing = { headers: this.headers, maxBytes: 1024 * 1024, timeoutMs: ASK_QUOTA_MS };
    const account = await sendRequest(`${this.server}v1/account`, outgoing)
      .then((answer) => answer.json()).catch(() => undefined);
    const [limit, left] = [account?.limits?.messages, account?.stats?.messages_remaining ?? 0];
    const reserve = Math.min(Math.ceil(limit / 5), LARGEST_RESERVE);
    this.#quota = limit > 0 && account.stats ? { limit, left, reserve } : undefined;
    if (left > reserve) this.hasToldOfReserve = false;
    return this.#quota;
  }

  /** A topic's events, until the server or `signal` ends them: https://docs.ntfy.sh/subscribe/api/ */
  async *subscribe(topic: string, query: string, signal: AbortSignal): AsyncGenerator<TopicEvent> {
    const { headers, server } = this;
    const outgoing = { headers, signal, silenceMs: SILENCE_MS, maxBytes: MAX_SUBSCRIPTION_BYTES };
    const { body } = await this.#logIn(() =>
      request(`${server}${topic}/json?${query}`, outgoing, NTFY)
    );
    const decoder = new TextDecoder();
    let rest = "";
    for await (const chunk of body ?? []) {
      const lines = (rest + decoder.decode(chunk, { stream: true })).split("\n");
      rest = lines.pop()!;
      if (rest.length > MAX_LINE_LENGTH) throw new Error("it sent a line of over 1 MiB");
      for (const line of lines) if (line.trim() !== "") yield parseEvent(line);
    }
  }

  /** Makes a request, unless the login was refused a moment ago. */
  async #logIn<T>(ask: () => Promise<T>): Promise<T> {
    const waitMs = (this.#refusal?.until ?? 0) - Date.now();
    if (waitMs > 0 && waitMs <= LONGEST_LOGIN_PAUSE_MS) {
      throw new RetryLater(this.#refusal!.message, waitMs, LOGIN_HINT);
    }
    try {
      const answer = await ask();
      this.#refusal = undefined;
      return answer;
    } catch (error) {
      if (!(error instanceof NotTaken)) throw error;
      const { status, message } = error;
      if (status !== 401 && !message.includes(TOO_MANY_FAILED_LOGINS)) throw error;
      const doubled = this.#refusal ? this.#refusal.pauseMs * 2 : FIRST_LOGIN_PAUSE_MS;
      const pauseMs = Math.min(doubled, LONGEST_LOGIN_PAUSE_MS);
      this.#refusal = { message, pauseMs, until: Date.now() + pauseMs };
      throw new RetryLater(message, pauseMs, LOGIN_HINT);
    }
  }
}

/** What a phone does on a tap. Every reader of the notification sees it, so `secret` stays out. */
export function tapRequest(
  { replies, replySecret }: ReadySink,
  body: string,
): { url: string; method: "POST"; headers?: Record<string, string>; body: string } {
  const headers = replySecret ? loginHeader(replySecret) : undefined;
  return { url: topicOf(replies!).url, method: "POST", headers, body };
}

/** The events of the topic that the sink's buttons publish to. */
export function readReplies(
  { url, replies, secret, replySecret }: ReadySink,
  query: string,
  signal: AbortSignal,
): AsyncGenerator<TopicEvent> {
  // One server's login is not shown to another.
  const isSameServer = new URL(url!).origin === new URL(replies!).origin;
  return NtfyAccount.of(replies!, isSameServer && secret || replySecret)
    .subscribe(topicOf(replies!).topic, query, signal);
}
