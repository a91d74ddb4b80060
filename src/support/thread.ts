// The one way to call a worker, for work that is long or may block. The worker's file serves some
// functions, and the caller calls them by name, with their types:
//
//   export const calls = serveCalls({ count(path: string, signal: AbortSignal): number { … } });
//
//   using thread = startThread<typeof calls>(moduleUrl("./count_worker.ts", import.meta.url));
//   const lines = await thread.call("count", path, signal);
//
// Arguments and results are copied. An argument that is a function or an `AbortSignal` stays linked
// to the caller's for as long as the call lasts; such a function then always returns a promise.
// A `MessagePort` is handed over.
import type { MessagePort, ResourceLimits, Worker as NodeWorker } from "node:worker_threads";
import { messageOf, UsageError, UserError } from "./errors.ts";
import { configureLog, logFormat } from "./log.ts";

/** After an abort, a call has this long to finish what is under way. */
const GRACE_MS = 1200;

type Calls = Record<string, (...args: never[]) => unknown>;
type Callable = (...args: unknown[]) => unknown;
type Argument = { value: unknown } | { callback: string } | { isAborted: boolean };

interface Failure {
  message: string;
  /** Those of the error itself, such as a `UserError`'s `hint` and `exitCode`. */
  fields: Record<string, unknown>;
}

type Message =
  | { id: number; name: string; args: Argument[] }
  | { id: number; abort: number }
  | { id: number; value: unknown }
  | { id: number; failure: Failure }
  | { logFormat: ReturnType<typeof logFormat> };

export interface RunningThread<Served extends Calls> extends Disposable {
  /** Rejects with what the function threw, or where the thread has ended. */
  call<Name extends keyof Served & string>(
    name: Name,
    ...args: Parameters<Served[Name]>
  ): Promise<Awaited<ReturnType<Served[Name]>>>;
  /** It was disposed of, crashed or outlasted an abort, and takes no more calls. */
  readonly hasEnded: boolean;
}

function isPort(value: unknown): value is MessagePort {
  return value?.constructor?.name === "MessagePort";
}

function toFailure(thrown: unknown): Failure {
  const fields = Object.entries(thrown instanceof Error ? thrown : {})
    .filter(([, value]) => typeof value !== "object" && typeof value !== "function");
  return { message: messageOf(thrown), fields: Object.fromEntries(fields) };
}

function toError({ message, fields }: Failure): Error {
  const Kind = fields.exitCode === 2 ? UsageError : fields.exitCode ? UserError : Error;
  return Object.assign(new Kind(message), fields);
}

/** One end of the link between two threads. Both ends call, and both answer. */
class Link {
  readonly #functions: Map<string, Callable>;
  readonly #waiting = new Map<number, PromiseWithResolvers<unknown>>();
  readonly #signals = new Map<number, AbortController[]>();
  #lastId = 0;
  ended?: { reason: unknown };

  constructor(private readonly port: Worker, calls: Calls = {}) {
    this.#functions = new Map(Object.entries(calls as Record<string, Callable>));
    port.onmessage = ({ data }) => this.#take(data);
  }

  async call(name: string, args: unknown[], onAbort?: (reason: unknown) => void): Promise<unknown> {
    if (this.ended) throw this.ended.reason;
    const id = ++this.#lastId;
    const answer = Promise.withResolvers<unknown>();
    using links = new DisposableStack();
    links.defer(() => this.#waiting.delete(id));
    this.#waiting.set(id, answer);
    const sent = args.map((value, index): Argument => {
      if (typeof value === "function") {
        const callback = `${id}.${index}`;
        this.#functions.set(callback, value as Callable);
        links.defer(() => this.#functions.delete(callback));
        return { callback };
      }
      if (!(value instanceof AbortSignal)) return { value };
      const abort = (): void => {
        this.#send({ id, abort: index });
        onAbort?.(value.reason);
      };
      value.addEventListener("abort", abort);
      links.defer(() => value.removeEventListener("abort", abort));
      if (value.aborted) onAbort?.(value.reason);
      return { isAborted: value.aborted };
    });
    this.#send({ id, name, args: sent }, args.filter(isPort));
    return await answer.promise;
  }

  end(reason: unknown): void {
    this.ended ??= { reason };
    for (const { reject } of this.#waiting.values()) reject(reason);
  }

  #send(message: Message, ports: MessagePort[] = []): void {
    if (!this.ended) this.port.postMessage(message, ports as unknown as Transferable[]);
  }

  #take(message: Message): void {
    if ("logFormat" in message) return configureLog(message.logFormat);
    const { id } = message;
    if ("name" in message) this.#answer(id, message.name, message.args);
    else if ("abort" in message) this.#signals.get(id)?.[message.abort].abort();
    else if ("value" in message) this.#waiting.get(id)?.resolve(message.value);
    else this.#waiting.get(id)?.reject(toError(message.failure));
  }

  async #answer(id: number, name: string, sent: Argument[]): Promise<void> {
    const signals: AbortController[] = [];
    this.#signals.set(id, signals);
    const args = sent.map((it, index) => {
      if ("value" in it) return it.value;
      if ("callback" in it) return (...args: unknown[]) => this.call(it.callback, args);
      signals[index] = new AbortController();
      if (it.isAborted) signals[index].abort();
      return signals[index].signal;
    });
    try {
      // A callback whose call is over does nothing.
      this.#send({ id, value: await this.#functions.get(name)?.(...args) });
    } catch (error) {
      this.#send({ id, failure: toFailure(error) });
    } finally {
      this.#signals.delete(id);
    }
  }
}

/** The worker's own end. Export what it returns, for its type. */
export function serveCalls<Served extends Calls>(calls: Served): Served {
  const isBounded = typeof self === "undefined";
  new Link(isBounded ? asWebWorker(nodeThreads().parentPort!) : self as unknown as Worker, calls);
  return calls;
}

/** Only Node's kind of worker takes a bound on its memory. This gives either end the web's methods. */
function asWebWorker(end: NodeWorker | MessagePort): Worker {
  const worker = {
    postMessage: (message: Message, ports?: MessagePort[]) => end.postMessage(message, ports),
    terminate: () => "terminate" in end && end.terminate(),
  } as unknown as Worker;
  end.on("message", (data: unknown) => worker.onmessage?.({ data } as MessageEvent));
  end.on(
    "error",
    (error: unknown) => worker.onerror?.(new ErrorEvent("error", { message: messageOf(error) })),
  );
  return worker;
}

function nodeThreads(): typeof import("node:worker_threads") {
  return process.getBuiltinModule("node:worker_threads");
}

/**
 * Starts a worker, whose memory `heap` bounds. Where a call has not ended `graceMs` after its
 * signal aborted, the thread is ended for it, and the call rejects with the signal's reason.
 */
export function startThread<Served extends Calls>(
  url: URL,
  { graceMs = GRACE_MS, heap }: { graceMs?: number; heap?: ResourceLimits } = {},
): RunningThread<Served> {
  const worker = heap
    ? asWebWorker(new (nodeThreads().Worker)(url, { resourceLimits: heap }))
    : new Worker(url, { type: "module" });
  const link = new Link(worker);
  const end = (reason: unknown): void => {
    link.end(reason);
    worker.terminate();
  };
  worker.onerror = (event) => {
    event.preventDefault();
    end(new Error(event.message.replace(/^Uncaught (\(in promise\) )?(\w*Error: )?/, "")));
  };
  worker.postMessage({ logFormat: logFormat() } satisfies Message);
  return {
    async call(name, ...args): Promise<never> {
      let timer: ReturnType<typeof setTimeout> | undefined;
      try {
        const endSoon = (reason: unknown): unknown => timer ??= setTimeout(end, graceMs, reason);
        return await link.call(name, args, endSoon) as never;
      } finally {
        clearTimeout(timer);
      }
    },
    get hasEnded(): boolean {
      return link.ended !== undefined;
    },
    [Symbol.dispose]: () => end(new Error("the thread was ended")),
  };
}
