// The requests to one forge, and their manners: one at a time, within a share of the quota, of a
// bounded size, and with the token for no other server. The clients only say what to ask for.
import { Turns } from "../../support/delay.ts";
import { messageOf } from "../../support/errors.ts";
import { sendRequest, textSoFar, whyUnreachable } from "../../support/http/outgoing.ts";
import { fieldsOf, stringOf, unwrapped } from "../../support/json_values.ts";
import { safeLine } from "../../support/terminal.ts";
import { type FaultKind, ForgeFault, MAX_LOG_BYTES, type Quota } from "./forge.ts";
import { RateLimit } from "./rate_limit.ts";
import { Recent } from "./recent.ts";
import type { Token } from "./tokens.ts";

const MAX_ANSWER_BYTES = 16 * 1024 * 1024;
const MAX_CACHED_CHARACTERS = 4_000_000;
const MAX_PAGES = 30;
const MAX_REDIRECTS = 3;
const TIMEOUT_MS = 30_000;
const LOG_TIMEOUT_MS = 100_000;

export interface ApiOptions {
  /** The remote's host, which messages name. */
  host: string;
  /** Such as `https://api.github.com`. */
  base: string;
  token: Token;
  /** The query key for the size of a page, and the most that the forge allows. */
  pageSize: [key: string, size: number];
  /** What a token must be allowed, for a hint. */
  scopes: string;
  signal?: AbortSignal;
}

type Query = Record<string, string | number>;

interface ListOptions {
  query?: Query;
  /** The key of the list, where the answer is an object. */
  under?: string;
  /** Reads only so many pages. Without it, a list that is too long is a fault. */
  pages?: number;
}

/** What was made of an answer. Only that is cached, since an answer is ten times as long. */
interface Page<T> {
  value: T;
  hasNext: boolean;
  total: number;
}

interface Call {
  url: URL;
  body?: string;
  etag?: string;
  isLog?: boolean;
  limit?: RateLimit;
}

/** A fault that an HTTP status stands behind. */
class Refusal extends ForgeFault {
  constructor(readonly status: number, kind: FaultKind, message: string, hint?: string) {
    super(kind, message, hint);
  }
}

/** The result of `work`, or undefined where the forge answers with one of these statuses. */
export async function unless<T>(statuses: number[], work: Promise<T>): Promise<T | undefined> {
  try {
    return await work;
  } catch (error) {
    if (error instanceof Refusal && statuses.includes(error.status)) return undefined;
    throw error;
  }
}

/** A name as one step of a path. No encoding keeps `..` from climbing, so it is refused. */
export function step(name: string | number): string {
  const text = String(name).toWellFormed();
  if (!/^\.{0,2}$/.test(text)) return encodeURIComponent(text);
  throw new ForgeFault("refused", `"${text}" cannot be part of a name on a forge`);
}

/** A name whose slashes stay, such as `owner/name`. */
export function steps(name: string): string {
  return name.split("/").map(step).join("/");
}

export class Api {
  #turns = new Turns(1);
  #cache = new Recent<{ etag: string; page: string }>(MAX_CACHED_CHARACTERS);
  #rest: RateLimit;
  #graphql: RateLimit;
  #origin: string;

  constructor(private readonly options: ApiOptions) {
    this.#rest = new RateLimit(options.host);
    this.#graphql = new RateLimit(options.host, this.#rest);
    this.#origin = new URL(options.base).origin;
  }

  get host(): string {
    return this.options.host;
  }

  get base(): string {
    return this.options.base;
  }

  get quota(): Quota | undefined {
    return this.#rest.quota;
  }

  /** `read` must give plain JSON, and be the same for every call with that path and query. */
  async get<T>(path: string, read: (json: unknown) => T, query?: Query): Promise<T> {
    return (await this.#page(this.#url(path, query), read)).value;
  }

  /** We count the pages ourselves, so an address in a `Link` header is never asked. */
  async list<T>(
    path: string,
    read: (item: Record<string, unknown>) => T,
    { query, under, pages }: ListOptions = {},
  ): Promise<T[]> {
    const [sizeKey, size] = this.options.pageSize;
    const readAll = (json: unknown): T[] => {
      const items = under ? fieldsOf(json)[under] : json;
      if (items !== null && !Array.isArray(items)) throw this.badAnswer("a list");
      return (items ?? []).map((item) => read(fieldsOf(item)));
    };
    const all: T[] = [];
    for (let page = 1; page <= (pages ?? MAX_PAGES); page++) {
      const url = this.#url(path, { ...query, [sizeKey]: size, page });
      const { value, hasNext, total } = await this.#page(url, readAll);
      for (const item of value) all.push(item);
      // A full page stays "not modified" when a new one begins behind it.
      const mayGoOn = hasNext || value.length === size || (value.length > 0 && all.length < total);
      if (!mayGoOn) return all;
    }
    if (pages) return all;
    throw new ForgeFault(
      "refused",
      `${this.host} has over ${MAX_PAGES} pages at ${path}`,
      "That is more than is read. Look at it on the forge.",
    );
  }

  post(path: string, body: unknown): Promise<unknown> {
    return this.#post({ url: this.#url(path), body: JSON.stringify(body) });
  }

  /** `path` starts at the server's root. */
  graphql(path: string, query: string, variables: unknown): Promise<unknown> {
    const body = JSON.stringify({ query, variables });
    return this.#post({ url: new URL(this.#origin + path), body, limit: this.#graphql });
  }

  /** Undefined where there is none. Other requests need not wait until it has been read. */
  async log(path: string): Promise<ReadableStream<Uint8Array> | undefined> {
    const asked = this.#inTurn(() => this.#send({ url: this.#url(path), isLog: true }));
    const answer = await unless([404, 410], asked);
    if (!answer?.body) return undefined;
    if (!answer.headers.get("content-type")?.includes("html")) return this.#upToLimit(answer.body);
    // That is a page to log in.
    await answer.body.cancel();
  }

  badAnswer(wanted: string): ForgeFault {
    return new ForgeFault(
      "bad_answer",
      `${this.host} answered with something other than ${wanted}`,
      `Check this host's "kind" and "api" under sources.pull_requests.hosts, and any proxy.`,
    );
  }

  #url(path: string, query: Query = {}): URL {
    const url = new URL(this.base + path);
    for (const [key, value] of Object.entries(query)) url.searchParams.set(key, String(value));
    return url;
  }

  async #inTurn<T>(work: () => Promise<T>): Promise<T> {
    await this.#turns.take();
    try {
      return await work();
    } finally {
      this.#turns.give();
    }
  }

  #post(call: Call): Promise<unknown> {
    return this.#inTurn(async () => await this.#json(await this.#send(call)));
  }

  #page<T>(url: URL, read: (json: unknown) => T): Promise<Page<T>> {
    return this.#inTurn(async () => {
      const known = this.#cache.get(url.href);
      const answer = await this.#send({ url, etag: known?.etag });
      const etag = answer.headers.get("etag");
      if (known && answer.status === 304) {
        known.etag = etag ?? known.etag;
        return JSON.parse(known.page);
      }
      const page = JSON.stringify({
        value: read(await this.#json(answer)),
        hasNext: /rel="next"/.test(answer.headers.get("link") ?? ""),
        total: Number(answer.headers.get("x-total-count")) || 0,
      });
      if (etag) this.#cache.set(url.href, { etag, page }, url.href.length + page.length + 200);
      // Parsed anew, so that a caller gets the same from a cached answer as from a fresh one.
      return JSON.parse(page);
    });
  }

  async #json(answer: Response): Promise<unknown> {
    const text = await answer.text().catch((error) => {
      throw this.#unreachable(`the answer of ${this.host} broke off: ${whyUnreachable(error)}`);
    });
    try {
      return JSON.parse(text);
    } catch {
      throw this.badAnswer("JSON");
    }
  }

  /** An answer that is a success or "not modified". */
  async #send(call: Call): Promise<Response> {
    const { limit = this.#rest } = call;
    for (let tries = 1;; tries++) {
      limit.throwIfWaiting();
      const token = await this.options.token.get();
      const answer = await this.#follow(call, token, limit);
      if (answer.ok || answer.status === 304) return answer;
      const words = wordsOf(await textSoFar(answer, 4000), token);
      limit.throwIfLimited(answer, words);
      if (answer.status !== 401) throw this.#refusal(call, answer, words);
      // The program that gave the token may have a newer one.
      const fault = this.options.token.noteRefused(token);
      if (tries === 2) throw fault;
    }
  }

  async #follow(call: Call, token: string, limit: RateLimit): Promise<Response> {
    let { url } = call;
    let isAway = false;
    for (let hops = 0; hops <= MAX_REDIRECTS; hops++) {
      const answer = await this.#request({ ...call, url }, isAway ? undefined : token);
      if (!isAway) limit.note(answer);
      if (answer.ok || answer.status === 304 || (answer.status >= 400 && !isAway)) return answer;
      await answer.body?.cancel();
      if (answer.status >= 400) {
        // The store of logs knows nothing of our token or our quota.
        if (answer.status === 404) throw new Refusal(404, "not_found", "the log is gone");
        throw this.#unreachable(`${url.host} answered ${answer.status} for a log`);
      }
      const next = URL.parse(answer.headers.get("location") ?? "", url);
      isAway ||= next?.origin !== this.#origin;
      const isSafe = next?.protocol === "https:" || next?.protocol === url.protocol;
      const keepsMethod = !call.body || answer.status >= 307;
      if (!next || !isSafe || !keepsMethod || (isAway && !call.isLog)) {
        throw new ForgeFault(
          "refused",
          `${this.host} redirects to ${
            safeLine(next?.host || "no address", 100)
          }, which is not followed`,
          `If the forge has moved, set its "api" under sources.pull_requests.hosts.`,
        );
      }
      url = next;
    }
    throw this.badAnswer("an end to its redirects");
  }

  async #request({ url, body, etag, isLog }: Call, token?: string): Promise<Response> {
    const headers = new Headers({ accept: token ? "application/json" : "*/*" });
    if (token) headers.set("authorization", `Bearer ${token}`);
    if (etag) headers.set("if-none-match", etag);
    if (body) headers.set("content-type", "application/json");
    try {
      return await sendRequest(url, {
        method: body ? "POST" : "GET",
        headers,
        body,
        signal: this.options.signal,
        maxBytes: isLog ? MAX_LOG_BYTES : MAX_ANSWER_BYTES,
        timeoutMs: isLog ? LOG_TIMEOUT_MS : TIMEOUT_MS,
        silenceMs: TIMEOUT_MS,
      });
    } catch (error) {
      throw this.#unreachable(messageOf(error));
    }
  }

  /** A log that is too long ends early, and one that breaks off fails. */
  #upToLimit(body: ReadableStream<Uint8Array>): ReadableStream<Uint8Array> {
    const reader = body.getReader();
    let room = MAX_LOG_BYTES;
    return new ReadableStream({
      pull: async (out): Promise<void> => {
        const { value } = await reader.read().catch((error) => {
          throw this.#unreachable(`a log from ${this.host} broke off: ${whyUnreachable(error)}`);
        });
        if (!value) return out.close();
        out.enqueue(value);
        room -= value.length;
        if (room > 0) return;
        out.close();
        await reader.cancel().catch(() => {});
      },
      cancel: (reason) => reader.cancel(reason),
    }, { highWaterMark: 0 });
  }

  #unreachable(message: string): ForgeFault {
    return new ForgeFault("unreachable", message, "Check the network, and the forge's status.");
  }

  #refusal({ url }: Call, { status, headers }: Response, words: string): Refusal {
    const path =
      url.href.slice(url.href.startsWith(this.base) ? this.base.length : 0).split("?")[0];
    const message = `${this.host} answered ${status} for ${path}${words && `: ${words}`}`;
    if (status === 403) {
      const hint = headers.has("x-github-sso")
        ? "Authorize the token for that organization's single sign-on."
        : `The token needs ${this.options.scopes}.`;
      return new Refusal(status, "missing_scope", message, hint);
    }
    if (status === 404 || status === 410) {
      const hint = "If the repository was renamed, run: git remote set-url. " +
        `If it is private, the token needs ${this.options.scopes}.`;
      return new Refusal(status, "not_found", message, hint);
    }
    return status >= 500 || status === 408
      ? new Refusal(status, "unreachable", message, "Check the forge's status.")
      : new Refusal(status, "refused", message);
  }
}

/** What a forge says of a refusal. It may quote the token. */
function wordsOf(text: string, token: string): string {
  const { message, error_description, error } = fieldsOf(unwrapped(text));
  const words = stringOf(message) ?? stringOf(error_description) ?? stringOf(error) ?? "";
  return safeLine(words.replaceAll(token, "[token]"), 200);
}
