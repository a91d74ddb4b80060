import { expiresAt, expiryOf, type Ping, pingKey, timestamp } from "./ping.ts";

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

/** What stands for the receipt of an expired ping. It is never written. */
export function expiryReceipt(ping: Ping): Receipt {
  const ts = expiresAt(expiryOf(ping)!);
  return { ...createReceipt(ping, "handled", { via: "expired" }), ts };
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
