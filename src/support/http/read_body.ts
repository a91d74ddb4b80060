// Reads the bodies of requests within limits: for each, and for all that are under way together.
import { Refusal, tooLarge } from "./refusal.ts";

const MAX_BYTES_IN_FLIGHT = 128 * 1024 * 1024;
const STALL_MS = 10_000;
const WHOLE_BODY_MS = 120_000;
const SWEEP_MS = 500;

/** One request's share of the pool, from its first byte to its answer. */
interface Hold {
  /** Its place in the pool, or -1 once it is closed. */
  index: number;
  bytes: number;
  startedAt: number;
  heardAt: number;
  /** Set while the body is still being read. */
  interrupt?: (refusal: Refusal) => void;
}

/** Caps the bytes of all bodies in flight, and gives up on those that stall. */
export class BodyPool implements Disposable {
  /** Not a Set, whose churn would keep dead requests from the young garbage collection. */
  #holds: Hold[] = [];
  #bytes = 0;
  /** One timer for all: one for each request would cost a tenth of the rate. */
  #sweeper?: ReturnType<typeof setInterval>;

  constructor(private readonly maxBytes = MAX_BYTES_IN_FLIGHT) {}

  open(): Hold {
    const now = performance.now();
    const hold = {
      index: this.#holds.length,
      bytes: 0,
      startedAt: now,
      heardAt: now,
      interrupt: undefined,
    };
    this.#holds.push(hold);
    this.#sweeper ??= setInterval(() => this.#sweep(), SWEEP_MS);
    return hold;
  }

  /** Past the cap the largest unfinished body gives way, so small requests go on in a flood. */
  grow(hold: Hold, bytes: number): void {
    hold.bytes += bytes;
    this.#bytes += bytes;
    while (this.#bytes > this.maxBytes) {
      let largest = hold;
      for (const other of this.#holds) {
        if (other.interrupt && other.bytes > largest.bytes) largest = other;
      }
      const refusal = new Refusal(503, "too many bytes of other requests are in flight", {
        headers: { "retry-after": "1" },
      });
      this.close(largest);
      if (largest === hold) throw refusal;
      largest.interrupt!(refusal);
    }
  }

  close(hold: Hold): void {
    if (hold.index < 0) return;
    const last = this.#holds.pop()!;
    if (last !== hold) this.#holds[last.index = hold.index] = last;
    hold.index = -1;
    this.#bytes -= hold.bytes;
  }

  #sweep(): void {
    const now = performance.now();
    for (const { interrupt, heardAt, startedAt } of this.#holds) {
      if (now - heardAt > STALL_MS) {
        interrupt?.(new Refusal(408, `the body stalled for ${STALL_MS / 1000} s`));
      } else if (now - startedAt > WHOLE_BODY_MS) {
        interrupt?.(new Refusal(408, `the body took more than ${WHOLE_BODY_MS / 1000} s`));
      }
    }
    if (this.#holds.length > 0) return;
    clearInterval(this.#sweeper);
    this.#sweeper = undefined;
  }

  /** Refuses the bodies that are still being read. */
  [Symbol.dispose](): void {
    for (const { interrupt } of this.#holds) {
      interrupt?.(new Refusal(503, "the collector is stopping"));
    }
    clearInterval(this.#sweeper);
    this.#sweeper = undefined;
  }
}

/** A body that declares at most this is read in one call, several times faster than a stream. */
const SMALL_BODY_BYTES = 64 * 1024;
/** Deflate grows a thousandfold at most, so one slice of a bomb stays small. */
const GZIP_SLICE_BYTES = 2048;

export interface BodyLimits {
  maxBytes: number;
  pool: BodyPool;
  hold: Hold;
}

/** Settles as `reading` does, unless the pool interrupts it first. */
function interruptible<T>(reading: Promise<T>, hold: Hold, fault: string): Promise<T> {
  return new Promise((resolve, reject) => {
    hold.interrupt = reject;
    reading.then(
      (value) => {
        hold.interrupt = undefined;
        resolve(value);
      },
      () => reject(new Refusal(400, fault)),
    );
  });
}

async function readStream(
  stream: ReadableStream<Uint8Array>,
  { maxBytes, pool, hold }: BodyLimits,
  fault: string,
): Promise<Uint8Array> {
  const reader = stream.getReader();
  // One growing buffer, since a list of one-byte chunks would cost a hundred times their size.
  let buffer = new Uint8Array(0);
  let length = 0;
  try {
    while (true) {
      const { done, value } = await interruptible(reader.read(), hold, fault);
      if (done) return buffer.subarray(0, length);
      hold.heardAt = performance.now();
      const needed = length + value.length;
      if (needed > maxBytes) throw tooLarge(maxBytes);
      if (needed > buffer.length) {
        const size = Math.min(maxBytes, Math.max(needed, buffer.length * 2));
        pool.grow(hold, size - buffer.length);
        buffer = new Uint8Array(buffer.buffer.transferToFixedLength(size));
      }
      buffer.set(value, length);
      length = needed;
    }
  } catch (error) {
    // Gives the memory back now, and not at some later collection.
    buffer.buffer.transferToFixedLength(0);
    reader.cancel().catch(() => {});
    throw error;
  }
}

/** The body as it was sent. The limit holds while reading, whatever the request declares. */
export function readBody(request: Request, limits: BodyLimits): Promise<Uint8Array> {
  const fault = "the connection ended before the body did";
  const declared = Number(request.headers.get("content-length") ?? NaN);
  if (declared > limits.maxBytes) throw tooLarge(limits.maxBytes);
  if (declared <= SMALL_BODY_BYTES && !request.headers.has("transfer-encoding")) {
    limits.pool.grow(limits.hold, declared);
    return interruptible(request.bytes(), limits.hold, fault);
  }
  return request.body ? readStream(request.body, limits, fault) : Promise.resolve(new Uint8Array());
}

function* slicesOf(bytes: Uint8Array): Generator<Uint8Array<ArrayBuffer>> {
  for (let at = 0; at < bytes.length; at += GZIP_SLICE_BYTES) {
    yield bytes.slice(at, at + GZIP_SLICE_BYTES);
  }
}

/** Undoes a `Content-Encoding`, within the same limit. */
export function decodeBody(
  bytes: Uint8Array,
  encoding: string,
  limits: BodyLimits,
): Promise<Uint8Array> {
  if (bytes.length === 0 || /^(identity|utf-?8|)$/i.test(encoding)) return Promise.resolve(bytes);
  if (!/^(x-)?gzip$/i.test(encoding)) {
    return Promise.reject(new Refusal(400, "the only Content-Encoding understood is gzip"));
  }
  const stream = ReadableStream.from(slicesOf(bytes)).pipeThrough(new DecompressionStream("gzip"));
  return readStream(stream, limits, "the body is not valid gzip");
}
