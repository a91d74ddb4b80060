import { messageOf, UserError } from "../../support/errors.ts";
import { createPing, type Ping, pingKey } from "../inbox/ping.ts";
import { reasonOf } from "./destination.ts";
import { post } from "./http.ts";
import { openDestination } from "./kinds/mod.ts";
import { readReplies, tapRequest } from "./ntfy/server.ts";
import type { ReadySink, SinkKind } from "./sink.ts";
import { withoutSecrets } from "./sink_secrets.ts";

const REPLY_MS = 15_000;

const HINTS: Partial<Record<SinkKind, string>> = {
  desktop: "It needs a desktop session that shows notifications. On a server, use an ntfy sink.",
  file: "Check that you may write to its folder, and that the disk has room.",
  run: "Mend the function, or what it depends on.",
};

/** Does what a button does, with a text that is no token, and reads it back as the collector would. */
async function tryReplies(sink: ReadySink, text: string): Promise<void> {
  const failing = (what: string, hint: string) => (error: unknown): never => {
    const reason = reasonOf(withoutSecrets(messageOf(error), sink));
    throw new UserError(`sink ${sink.name} sent its message, but ${what}: ${reason}`, hint);
  };
  const { url, body, headers } = tapRequest(sink, text);
  await post(url, body, { headers: { "content-type": "text/plain", ...headers } }).catch(failing(
    "its buttons cannot publish to replies",
    "Let everyone write to that topic (ntfy access everyone TOPIC write-only), or set reply_secret.",
  ));
  const readBack = async (): Promise<void> => {
    for await (const { message } of readReplies(sink, "poll=1", AbortSignal.timeout(REPLY_MS))) {
      if (message === text) return;
    }
    throw new Error("the server does not keep messages");
  };
  await readBack().catch(failing(
    "a tap cannot be read back from replies",
    "Check that secret may read that topic, and that the server's cache is on.",
  ));
}

/** Sends one test message. It goes past `when`, and touches neither the inbox nor the cursor. */
export async function trySink(sink: ReadySink, from: string): Promise<Ping> {
  const payload = `This is a test of the sink ${sink.name}.`;
  const ping = createPing({
    from,
    to: sink.inbox,
    type: "INFO",
    priority: "normal",
    payload,
    source: "check",
  });
  const destination = await openDestination(sink, new Uint8Array());
  try {
    await destination.send({ entries: [{ ping, key: pingKey(ping), state: "new", position: 0 }] });
  } catch (error) {
    throw new UserError(
      `sink ${sink.name} could not send: ${reasonOf(error)}`,
      HINTS[sink.kind] ?? "Check its address and its secret, and that the receiver runs.",
    );
  }
  if (sink.replies) await tryReplies(sink, `test ${ping.id}`);
  return ping;
}
