import { maskAndCap } from "../../activity/journal/mask.ts";
import type { PlannedSpan, SessionTrace } from "../../activity/traces/session_trace.ts";
import { type Attributes, type Span, type SpanIds, spanIds } from "../../activity/traces/span.ts";
import { type Ping, pingKey } from "../../pings/inbox/ping.ts";
import type { PingReceipt } from "../delivery/session_pings.ts";

const MAX_TEXT_LENGTH = 10_000;

function idsOf(ping: Ping): SpanIds {
  return spanIds(`ping ${pingKey(ping)}`, ping.to, pingKey(ping));
}

function attributesOf({ id, from, to, type, priority, source, about }: Ping): Attributes {
  return {
    "agent_watcher.kind": "ping",
    "agent_watcher.ping.from": from,
    "agent_watcher.ping.type": type,
    "agent_watcher.ping.priority": priority,
    "agent_watcher.ping.source": source,
    "messaging.system": "agent-watcher",
    "messaging.destination.name": to,
    "messaging.message.id": id,
    "vcs.ref.head.name": about?.branch,
    "vcs.ref.head.revision": about?.commit,
  };
}

/** Masks the secrets that the journal knows. Without one, no text goes out. */
type Mask = (text: string) => string;

function textOf(text: unknown, mask?: Mask): string | undefined {
  return mask && typeof text === "string" ? maskAndCap(mask(text), MAX_TEXT_LENGTH) : undefined;
}

/** A ping's arrival, as a trace of its own. */
export function arrivalSpan(ping: Ping, mask?: Mask): Span {
  const at = Date.parse(ping.ts) || Date.now();
  return {
    service: "agent-watcher",
    ...idsOf(ping),
    name: `ping ${ping.to}`,
    startMs: at,
    endMs: at,
    attributes: {
      ...attributesOf(ping),
      "agent_watcher.ping.payload": textOf(ping.payload, mask),
    },
  };
}

/** That a session was shown a ping or answered it, in its trace, with a link to the arrival. */
export function receiptSpan(
  trace: SessionTrace,
  { ping, receipt }: PingReceipt,
  mask?: Mask,
): PlannedSpan {
  const { key, state, ts, answer } = receipt;
  return trace.moment(`ping ${key} ${state}`, Date.parse(ts) || 0, () => ({
    name: `ping ${state}`,
    link: idsOf(ping),
    attributes: { ...attributesOf(ping), "agent_watcher.ping.answer": textOf(answer, mask) },
  }));
}
