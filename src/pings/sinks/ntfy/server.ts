// The topic that buttons publish to, and that the collector reads: https://docs.ntfy.sh/subscribe/api/
import { topicOf } from "../addresses.ts";
import { request } from "../http.ts";
import type { ReadySink } from "../sink.ts";

const MAX_LINE_LENGTH = 1024 * 1024;

export interface TopicEvent {
  /** `open`, `keepalive` or `message`, among others. */
  event?: string;
  message?: string;
}

export function ntfyLogin(secret: string | undefined): Record<string, string> {
  if (!secret) return {};
  const basic = `Basic ${new TextEncoder().encode(secret).toBase64()}`;
  return { authorization: secret.includes(":") ? basic : `Bearer ${secret}` };
}

/** What a phone does on a tap. Every reader of the notification sees it, so `secret` stays out. */
export function tapRequest(
  { replies, replySecret }: ReadySink,
  body: string,
): { url: string; method: "POST"; headers?: Record<string, string>; body: string } {
  const headers = replySecret ? ntfyLogin(replySecret) : undefined;
  return { url: topicOf(replies!).url, method: "POST", headers, body };
}

function parseEvent(line: string): TopicEvent {
  try {
    return JSON.parse(line) ?? {};
  } catch {
    throw new Error("what answers is not an ntfy server");
  }
}

/** The topic's events, until the server or `signal` ends them. */
export async function* readReplies(
  { url, replies, secret, replySecret }: ReadySink,
  query: string,
  signal: AbortSignal,
): AsyncGenerator<TopicEvent> {
  // One server's login is not shown to another.
  const isSameServer = new URL(url!).origin === new URL(replies!).origin;
  const headers = ntfyLogin(isSameServer && secret || replySecret);
  const { body } = await request(`${topicOf(replies!).url}/json?${query}`, {
    headers,
    signal,
    maxBytes: 64 * 1024 * 1024,
  });
  let rest = "";
  for await (const text of body?.pipeThrough(new TextDecoderStream()) ?? []) {
    const lines = (rest + text).split("\n");
    rest = lines.pop()!;
    if (rest.length > MAX_LINE_LENGTH) throw new Error("it sent a line of over 1 MiB");
    for (const line of lines) if (line.trim() !== "") yield parseEvent(line);
  }
}
