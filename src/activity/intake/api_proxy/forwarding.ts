// Hands headers and bodies on between the agent and the upstream.
/** Headers with this prefix are for us, and go no further. */
export const OWN_HEADER_PREFIX = "x-agent-watcher-";

/** These are about one connection, as is any that `Connection` names: RFC 9110, section 7.6.1. */
const HOP_BY_HOP = [
  ...["connection", "keep-alive", "proxy-connection", "te", "trailer", "transfer-encoding"],
  ...["upgrade", "proxy-authenticate", "proxy-authorization"],
];
/** `fetch` asks for the encodings that it can undo, so that we can read the answer. */
const SET_BY_FETCH = ["host", "expect", "accept-encoding"];
const UNDONE_BY_FETCH = /^(gzip|br)$/i;

function endToEnd(headers: Headers, isDropped: (name: string) => boolean): Headers {
  const named = headers.get("connection")?.toLowerCase().split(/\s*,\s*/) ?? [];
  return new Headers(
    [...headers].filter(([name]) =>
      !HOP_BY_HOP.includes(name) && !named.includes(name) && !isDropped(name)
    ),
  );
}

export function headersForUpstream({ headers }: Request): Headers {
  return endToEnd(
    headers,
    (name) => SET_BY_FETCH.includes(name) || name.startsWith(OWN_HEADER_PREFIX),
  );
}

/** `target` is the address that was called. */
export function headersForClient({ headers }: Response, target: string): Headers {
  const isUnpacked = UNDONE_BY_FETCH.test(headers.get("content-encoding") ?? "");
  const passed = endToEnd(
    headers,
    (name) =>
      name === "alt-svc" || (isUnpacked && ["content-encoding", "content-length"].includes(name)),
  );
  // The client would take a relative one for a path of ours.
  const location = passed.get("location");
  if (location) passed.set("location", URL.parse(location, target)?.href ?? location);
  return passed;
}

/** `cancelled` by the client, or `broken` by the upstream. */
export type Ending = "whole" | "cancelled" | "broken";

interface BodyWatcher {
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
