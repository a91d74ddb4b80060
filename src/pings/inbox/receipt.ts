import { fingerprint } from "../../support/hash.ts";
import { expiresAt, type Ping, pingKey, subjectProblem, timestamp } from "./ping.ts";

/** In rising order. Of several receipts for one ping the highest counts, whichever came first. */
export const STATES = ["new", "shown", "handled", "acked", "responded"] as const;
export type State = typeof STATES[number];
export type Answer = Exclude<State, "new" | "shown">;

const FORMAT_VERSION = 1;

/** Where a ping was shown or answered. */
export interface Origin {
  /** The coding agent, such as `claude`. */
  agent?: string;
  session?: string;
  /** The way it went: a hook event's name, `mcp`, `cli` or `dashboard`. */
  via?: string;
  /** Why that session fitted what the ping is about, if it did. */
  rung?: string;
}

export interface Receipt extends Origin {
  ts: string;
  v: number;
  id: string;
  /** Which ping with that id: see `pingKey`. */
  key: string;
  state: Exclude<State, "new">;
  answer?: string;
}

export function createReceipt(
  ping: Ping,
  state: Receipt["state"],
  details: Origin & { answer?: string },
): Receipt {
  return { ts: timestamp(), v: FORMAT_VERSION, id: ping.id, key: pingKey(ping), state, ...details };
}

/** The `via` of a ping that is `handled` though nobody dealt with it. */
export type Closing = "replaced" | "withdrawn" | "expired";

export function closingOf(
  { state, via }: { state: string; via?: string },
): Closing | undefined {
  const isClosing = via === "replaced" || via === "withdrawn" || via === "expired";
  return state === "handled" && isClosing ? via : undefined;
}

/** What stands for the receipt of a ping that closed at `time` with none being written. */
export function closingReceipt(key: string, via: Closing, time: number): Receipt {
  const id = key.slice(0, key.indexOf(":"));
  return { ts: expiresAt(time), v: FORMAT_VERSION, id, key, state: "handled", via };
}

/**
 * Closes a subject's pings from before its `ts`, also those that have yet to arrive from another
 * machine. It has the form of a receipt for no ping, which is what older releases take it for.
 */
interface Withdrawal extends Receipt {
  subject: string;
}

const WITHDRAWAL = "withdrawal";

export function createWithdrawal(subject: string): Withdrawal {
  const ts = timestamp();
  const key = `${WITHDRAWAL}:${fingerprint(`${ts}\n${subject}`)}`;
  return {
    ts,
    v: FORMAT_VERSION,
    id: WITHDRAWAL,
    key,
    state: "handled",
    via: "withdrawn",
    subject,
  };
}

export function isWithdrawalKey(key: string): boolean {
  return key.startsWith(`${WITHDRAWAL}:`);
}

export function isWithdrawal(receipt: Receipt): receipt is Withdrawal {
  return isWithdrawalKey(receipt.key) && !subjectProblem((receipt as Withdrawal).subject);
}

export function toReceipt(record: Record<string, unknown>): Receipt | undefined {
  const isReceipt = typeof record.key === "string" && STATES.indexOf(record.state as State) > 0;
  return isReceipt ? record as unknown as Receipt : undefined;
}

export function isAnswered(state: State): boolean {
  return state !== "new" && state !== "shown";
}

/** An `INFO` ping is open until shown, the others until answered. */
export function isOpen({ type }: Ping, state: State): boolean {
  return type === "INFO" ? state === "new" : !isAnswered(state);
}
