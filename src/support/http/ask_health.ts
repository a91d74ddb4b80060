import { type Address, urlOf } from "../loopback.ts";
import { sendRequest, whyUnreachable } from "./outgoing.ts";

const ANSWER_MS = 5000;
const MAX_ANSWER_BYTES = 16 * 1024 * 1024;

/** Who is on a port: a collector, some other program, or nobody. */
export type PortState<Health> =
  | { state: "collector"; health: Health }
  | { state: "other" | "closed" };

/** The answer is a collector's if it has a number under each of `counts`. */
export async function askHealth<Health>(
  address: Address,
  counts: (keyof Health)[],
): Promise<PortState<Health>> {
  try {
    const limits = { maxBytes: MAX_ANSWER_BYTES, timeoutMs: ANSWER_MS };
    const health = await (await sendRequest(`${urlOf(address)}/health`, limits)).json();
    const isOurs = counts.every((key) => Number.isFinite(health[key]));
    return isOurs ? { state: "collector", health } : { state: "other" };
  } catch (error) {
    return { state: whyUnreachable(error).startsWith("tcp connect error") ? "closed" : "other" };
  }
}
