// The one way to make an HTTP request. A bare `fetch` sends even loopback requests to $HTTP_PROXY,
// trusts no company's certificate authority, reads an answer of any size, and may ignore an abort.
import { messageOf } from "../errors.ts";
import { VERSION } from "../self.ts";

const LOOPBACK_HOSTS = "localhost,127.0.0.0/8,::1";
const SILENCE_CHECK_MS = 5000;

export interface OutgoingRequest extends Pick<RequestInit, "method" | "headers" | "body"> {
  /** Reading the answer's body fails past this many bytes. */
  maxBytes: number;
  /** Ends the request, and the reading of its answer. */
  signal?: AbortSignal;
  /** The time for all of it, up to the answer's last byte. */
  timeoutMs?: number;
  /** For a long answer: the longest that the server may send nothing. */
  silenceMs?: number;
  /** Off by default: a redirect turns a POST into a GET, which would pass for a success. */
  followRedirects?: boolean;
}

/** Deno takes some settings only from the environment. The programs that we start must not get them. */
function withVariable<T>(name: string, value: string, action: () => T): T {
  const before = Deno.env.get(name);
  Deno.env.set(name, value);
  try {
    return action();
  } finally {
    if (before === undefined) Deno.env.delete(name);
    else Deno.env.set(name, before);
  }
}

/**
 * Adds the system's certificate authorities to Deno's own, unless the user chose a list. Deno makes
 * that list once for the whole process, so this must come before anything else uses TLS or `fetch`.
 */
export function trustSystemAuthorities(): void {
  if (Deno.env.get("DENO_TLS_CA_STORE")) return;
  try {
    withVariable("DENO_TLS_CA_STORE", "mozilla,system", () => Deno.createHttpClient({}).close());
  } catch { /* where the system's list cannot be read, Deno's own still serves */ }
}

let client: Deno.HttpClient | undefined;

/** It obeys the proxy variables for every host but this machine. */
function sharedClient(): Deno.HttpClient {
  if (client) return client;
  trustSystemAuthorities();
  const exempt = [Deno.env.get("NO_PROXY") ?? Deno.env.get("no_proxy"), LOOPBACK_HOSTS];
  const create = (): Deno.HttpClient => Deno.createHttpClient({});
  return client = withVariable("NO_PROXY", exempt.filter(Boolean).join(), create);
}

/** Why a request failed, without its address: a path or a query may be a secret. */
export function whyUnreachable(error: unknown): string {
  return messageOf((error as Error)?.cause ?? error)
    .replace(/^error sending request .*?\): (client error \(\w+\): )?/, "")
    .replace(/https?:\/\/\S+/g, "it")
    .replace(/UnknownIssuer$/, "$& (have the system trust its authority, or set DENO_CERT)");
}

/** Joins all that may end a request early in one signal. */
class Limits {
  #ended = new AbortController();
  #heardAt = Date.now();
  #timers: ReturnType<typeof setTimeout>[] = [];
  #onAbort = (): void => this.end(this.request.signal!.reason);
  readonly signal = this.#ended.signal;

  constructor(private readonly request: OutgoingRequest) {
    const { signal, timeoutMs, silenceMs } = request;
    if (timeoutMs) {
      const giveUp = (): void => this.end(new Error(`no answer in ${timeoutMs / 1000} s`));
      this.#timers.push(setTimeout(giveUp, timeoutMs));
    }
    if (silenceMs) {
      // By the wall clock, which unlike a timer goes on while a laptop sleeps.
      const check = (): void => {
        if (Date.now() - this.#heardAt < silenceMs) return;
        this.end(new Error(`silence for ${silenceMs / 1000} s`));
      };
      this.#timers.push(setInterval(check, Math.min(silenceMs, SILENCE_CHECK_MS)));
    }
    signal?.addEventListener("abort", this.#onAbort);
    if (signal?.aborted) this.#onAbort();
  }

  noteHeard(): void {
    this.#heardAt = Date.now();
  }

  end(reason: unknown): void {
    this.release();
    this.#ended.abort(reason);
  }

  release(): void {
    this.#timers.forEach((timer) => clearTimeout(timer));
    this.request.signal?.removeEventListener("abort", this.#onAbort);
  }
}

/**
 * Deno links a signal to the body only through the `Response`, and weakly. Once that object has been
 * garbage collected, an abort does nothing and a read waits for ever. So we cancel the body ourselves.
 */
function limitedBody(
  body: ReadableStream<Uint8Array>,
  maxBytes: number,
  limits: Limits,
): ReadableStream<Uint8Array> {
  const reader = body.getReader();
  limits.signal.addEventListener("abort", () => reader.cancel().catch(() => {}));
  let room = maxBytes;
  return new ReadableStream({
    async pull(out): Promise<void> {
      const chunk = await reader.read().then(({ value }) => value, (error) => limits.end(error));
      limits.noteHeard();
      limits.signal.throwIfAborted();
      if (chunk) {
        // What fits is handed on, and the next read fails.
        if (chunk.length > room) limits.end(new Error(`it is over ${maxBytes} bytes`));
        out.enqueue(chunk.subarray(0, room));
        room -= chunk.length;
        return;
      }
      limits.release();
      out.close();
    },
    cancel: (reason) => limits.end(reason),
  }, { highWaterMark: 0 });
}

/**
 * The answer, whatever its status. Read or cancel its body. A failure names the host, and never the
 * rest of the address.
 */
export async function sendRequest(
  address: string | URL,
  request: OutgoingRequest,
): Promise<Response> {
  const url = new URL(address);
  const headers = new Headers(request.headers);
  if (!headers.has("user-agent")) headers.set("user-agent", `agent-watcher/${VERSION}`);
  const limits = new Limits(request);
  try {
    const answer = await fetch(url, {
      method: request.method,
      headers,
      body: request.body,
      signal: limits.signal,
      redirect: request.followRedirects ? "follow" : "manual",
      client: sharedClient(),
    });
    if (answer.status < 200 || answer.status > 599) throw new Error(`it answered ${answer.status}`);
    limits.noteHeard();
    if (answer.body) {
      return new Response(limitedBody(answer.body, request.maxBytes, limits), answer);
    }
    limits.release();
    return answer;
  } catch (error) {
    limits.end(error);
    const cause = whyUnreachable(error);
    throw new Error(`cannot reach ${url.host}: ${cause}`, { cause });
  }
}

/** The start of an answer's text, or as much of it as came, for a message. It never fails. */
export async function textSoFar({ body }: Response, maxLength = Infinity): Promise<string> {
  const decoder = new TextDecoder();
  let text = "";
  try {
    for await (const chunk of body ?? []) {
      text += decoder.decode(chunk, { stream: true });
      if (text.length >= maxLength) break;
    }
  } catch { /* it was too long or too slow, or broke off */ }
  return text.slice(0, maxLength).trim();
}

/** The wait that an answer's `Retry-After` asks for, in seconds or as a date. It is 0 if there is none. */
export function askedWaitMs({ headers }: Response): number {
  const header = headers.get("retry-after") ?? "";
  const ms = /^[\d.]+$/.test(header) ? Number(header) * 1000 : Date.parse(header) - Date.now();
  return Math.ceil(Math.max(ms || 0, 0));
}
