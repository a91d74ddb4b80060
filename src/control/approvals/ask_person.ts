// Asks a person whether a tool call may run, and waits for the answer. It needs no collector.
import { isAllowing, isLapse } from "../../pings/inbox/answer.ts";
import type { Folders } from "../../pings/inbox/inbox_index.ts";
import { expiresAt } from "../../pings/inbox/ping.ts";
import type { Asked } from "../../pings/questions/ask.ts";
import { formatDuration } from "../../support/format.ts";
import { moduleUrl } from "../../support/own_files.ts";
import { stopSignal } from "../../support/stop_signal.ts";
import { safeLine } from "../../support/terminal.ts";
import { startThread } from "../../support/thread.ts";
import { workOfSession } from "../rules/session_names.ts";
import type { calls } from "./ask_worker.ts";
import { type ApprovalRequest, questionOf } from "./question.ts";

const MAX_QUOTE_LENGTH = 500;
const WITHDRAW_WITHIN_MS = 3000;

interface Approval {
  /** `timed out` and `given up` both mean that nobody answered. */
  outcome: "allowed" | "denied" | "timed out" | "given up";
  /** A sentence for the agent. */
  reason: string;
}

function approvalOf(asked: Asked): Approval | undefined {
  const { ping, state, answer = "", via } = asked;
  const who = via ? `${ping.to} (via ${via})` : ping.to;
  const denied = (reason: string): Approval => ({ outcome: "denied", reason });
  if (state === "new" || state === "shown" || isLapse(asked)) return undefined;
  if (isAllowing(asked)) return { outcome: "allowed", reason: `${who} allowed it.` };
  if (via === "mcp") return denied("An agent answered, and only a person may.");
  if (state !== "responded") return denied(`${who} closed the question without an answer.`);
  if (answer.trim().toLowerCase() === "deny") return denied(`${who} denied it.`);
  return denied(`${who} did not allow it, and said: ${safeLine(answer, MAX_QUOTE_LENGTH)}`);
}

/**
 * The question is closed when the wait ends, and expires by itself if this process is killed. The
 * inbox is read on a thread, so that nothing in it can keep the caller from answering its client.
 */
export async function askPerson(
  { inboxDir, stateDir }: Folders,
  request: ApprovalRequest,
): Promise<Approval> {
  const { recipient, seconds } = request;
  using thread = startThread<typeof calls>(moduleUrl("./ask_worker.ts", import.meta.url), {
    graceMs: WITHDRAW_WITHIN_MS,
  });
  const hungUp = new AbortController();
  Deno.addSignalListener("SIGHUP", () => hungUp.abort());
  const givenUp = AbortSignal.any([stopSignal(), hungUp.signal]);
  const until = Date.now() + seconds * 1000;
  const task = workOfSession(stateDir, request.session, request.call.agent).title;
  const question = { ...questionOf({ task, ...request }), expires: expiresAt(until) };
  const asked = await thread.call("ask", { inboxDir, stateDir }, question, until, givenUp)
    .catch((error) => givenUp.aborted ? undefined : Promise.reject(error));
  const approval = asked && approvalOf(asked);
  if (approval) return approval;
  return givenUp.aborted
    ? { outcome: "given up", reason: `The agent stopped waiting before ${recipient} answered.` }
    : {
      outcome: "timed out",
      reason: `${recipient} gave no answer in ${formatDuration(seconds)}.`,
    };
}
