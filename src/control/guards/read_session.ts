import type { Session } from "../../activity/reports/sessions.ts";
import { within } from "../../support/delay.ts";
import { moduleUrl } from "../../support/own_files.ts";
import { startThread } from "../../support/thread.ts";
import type { GuardedSession } from "./public_types.ts";
import type { calls, SessionOrder } from "./session_worker.ts";

/** After this, the journal is taken as it was. */
const CATCH_UP_MS = 8000;

/** A session that the journal does not know has done nothing yet. */
export function guardedSession(id: string, agent: string, known?: Session): GuardedSession {
  return {
    id,
    agent,
    cost_usd: known?.cost_usd ?? 0,
    total_tokens: known?.total_tokens ?? 0,
    prompts: known?.prompts ?? 0,
    tool_calls: known?.tool_calls ?? 0,
    model: known?.model ?? null,
    project: known?.project ?? null,
    branch: known?.branch ?? null,
  };
}

/** Needs no collector. It runs on a thread, since another process may hold the journal. */
export async function readSession(order: SessionOrder): Promise<GuardedSession> {
  let latest: { session?: Session } | undefined;
  using thread = startThread<typeof calls>(moduleUrl("./session_worker.ts", import.meta.url));
  await within(CATCH_UP_MS, thread.call("read", order, (session) => void (latest = { session })));
  if (!latest) throw new Error(`the journal could not be read in ${CATCH_UP_MS / 1000} s`);
  return guardedSession(order.id, order.agent, latest.session);
}
