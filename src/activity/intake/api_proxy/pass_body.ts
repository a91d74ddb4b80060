/** `cancelled` by the client, or `broken` by the upstream. */
export type Ending = "whole" | "cancelled" | "broken";

export interface BodyWatcher {
  onChunk(bytes: Uint8Array): void;
  onEnd(ending: Ending): void;
}

/** Hands on each chunk as it comes, and reads no further ahead than the client does. */
export function passBody(
  body: ReadableStream<Uint8Array>,
  { onChunk, onEnd }: BodyWatcher,
): ReadableStream<Uint8Array> {
  const reader = body.getReader();
  return new ReadableStream({
    async pull(client): Promise<void> {
      const next = await reader.read().catch(() => undefined);
      if (next?.value) {
        client.enqueue(next.value);
        return onChunk(next.value);
      }
      onEnd(next ? "whole" : "broken");
      // To close it would pass half an answer off as a whole one.
      if (next) client.close();
      else client.error("the API proxy's upstream broke off its answer");
    },
    cancel(): Promise<void> {
      onEnd("cancelled");
      return reader.cancel().catch(() => {});
    },
  }, { highWaterMark: 0 });
}

/**
 * Null for a request with no body. Deno gives an empty stream for a bare DELETE, which `fetch` would
 * send as chunked. In HTTP/2 a body needs no header, so only reading tells.
 */
export async function bodyOf(
  { body, headers }: Request,
): Promise<ReadableStream<Uint8Array> | null> {
  if (!body || headers.has("content-length") || headers.has("transfer-encoding")) return body;
  const reader = body.getReader();
  let next = await reader.read();
  while (next.value?.length === 0) next = await reader.read();
  const start = next.value;
  reader.releaseLock();
  return !start ? null : ReadableStream.from(async function* (): AsyncGenerator<Uint8Array> {
    yield start;
    yield* body;
  }());
}
