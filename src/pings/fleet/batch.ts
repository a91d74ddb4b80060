// What one host sends another: JSON lines, each a ping or a receipt with the name of its inbox.
import { parseJsonLine, toJsonLine } from "../inbox/json_line.ts";
import {
  MAX_PAYLOAD_LENGTH,
  nameProblem,
  type Ping,
  pingKey,
  requestProblem,
  toPing,
} from "../inbox/ping.ts";
import { isWithdrawal, type Receipt, STATES, toReceipt } from "../inbox/receipt.ts";
import { hasChoices } from "../questions/choices.ts";
import type { LineName } from "./traffic.ts";

const FORMAT_VERSION = 1;
const MAX_LABEL_LENGTH = 4096;
const NEWLINE = 10;

/** On each piece of a batch that is larger than the server's `max_payload`: `ID N COUNT`. */
export const PIECE_HEADER = "Agent-Watcher-Piece";

export type Item = { inbox: string } & ({ ping: Ping } | { receipt: Receipt });

export function nameOf(item: Item): LineName {
  const { inbox } = item;
  if ("ping" in item) return { inbox, key: pingKey(item.ping), state: 0 };
  return { inbox, key: item.receipt.key, state: STATES.indexOf(item.receipt.state) };
}

export function packItem(item: Item): string {
  return toJsonLine({ v: FORMAT_VERSION, ...item });
}

function checkLabels(labels: Record<string, unknown>): void {
  for (const [key, value = ""] of Object.entries(labels)) {
    if (typeof value === "string" && value.length <= MAX_LABEL_LENGTH) continue;
    throw new Error(`${key} must be text of at most ${MAX_LABEL_LENGTH} characters`);
  }
}

/** Keys that we do not know are left behind. */
function checkedPing(record: Record<string, unknown>, inbox: string): Ping {
  const ping = toPing(record, inbox);
  if (!ping) throw new Error("a ping needs an id and a payload");
  const { ts, id, from, type, priority, payload, sentinel, source, about, expires } = ping;
  const problem = requestProblem({ ...ping, to: inbox });
  if (problem) throw new Error(problem);
  checkLabels({ ts, from, source });
  const choices = hasChoices(ping) ? { choices: ping.choices } : {};
  return {
    ts,
    id,
    from,
    to: inbox,
    type,
    priority,
    payload,
    sentinel,
    source,
    ...choices,
    about,
    late: ping.late,
    subject: ping.subject,
    expires,
  };
}

function checkedReceipt(record: Record<string, unknown>): Receipt {
  const receipt = toReceipt(record);
  if (!receipt) throw new Error("a receipt needs a key and a state");
  const { ts, v, id, key, state, answer, agent, session, via, rung } = receipt;
  checkLabels({ ts, id, key, agent, session, via, rung });
  if (answer !== undefined && (typeof answer !== "string" || answer.length > MAX_PAYLOAD_LENGTH)) {
    throw new Error(`answer must be text of at most ${MAX_PAYLOAD_LENGTH} characters`);
  }
  const subject = isWithdrawal(receipt) && { subject: receipt.subject };
  return { ts, v: Number(v) || 1, id, key, state, answer, agent, session, via, rung, ...subject };
}

/** Throws why it is no item. */
export function readItem(line: Uint8Array): Item {
  const { record, broken } = parseJsonLine(line);
  if (!record || broken) throw new Error("it is not a JSON object");
  const { v, inbox, ping, receipt } = record;
  if (v !== FORMAT_VERSION) throw new Error("it is of another version; upgrade agent-watcher");
  const badName = nameProblem(inbox);
  if (badName) throw new Error(`its inbox ${badName}`);
  return ping
    ? { inbox: inbox as string, ping: checkedPing(Object(ping), inbox as string) }
    : { inbox: inbox as string, receipt: checkedReceipt(Object(receipt)) };
}

export function* linesOf(batch: Uint8Array): Generator<Uint8Array> {
  for (let start = 0, end; start < batch.length; start = end + 1) {
    end = batch.indexOf(NEWLINE, start);
    if (end < 0) end = batch.length;
    if (end > start) yield batch.subarray(start, end);
  }
}
