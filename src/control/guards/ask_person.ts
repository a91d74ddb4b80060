import { formatDuration } from "../../support/format.ts";
import type { Folders } from "../../pings/inbox/inbox_index.ts";
import type { Asked } from "../../pings/questions/ask.ts";
import { moduleUrl } from "../../support/own_files.ts";
import { stopSignal } from "../../support/stop_signal.ts";
import { safeLine } from "../../support/terminal.ts";
import { Thread } from "../../support/thread.ts";
import type { AskOrder } from "./ask_worker.ts";
import type { GuardedCall } from "./call.ts";
import type { Guard } from "./guard.ts";
import type { Verdict } from "./judge.ts";
import { questionOf } from "./question.ts";

const MAX_QUOTE_LENGTH = 500;

function verdictOf({ ping, state, answer = "", via }: Asked, silence: string): Verdict {
  const who = via ? `${ping.to} (via ${via})` : ping.to;
  const deny = (reason: string): Verdict => ({ action: "deny", reason });
  if (state === "new" || state === "shown") return deny(silence);
  // An MCP server of an older release lets its agent answer.
  if (via === "mcp") return deny("An agent answered, and only a person may.");
  if (state !== "responded") return deny(`${who} closed the question without an answer.`);
  const word = answer.trim().toLowerCase();
  if (word === "allow") return { action: "allow", reason: `${who} allowed it.` };
  if (word === "deny") return deny(`${who} denied it.`);
  return deny(`${who} did not allow it, and said: ${safeLine(answer, MAX_QUOTE_LENGTH)}`);
}

/**
 * Asks an `ask` guard's recipient, and waits for `maxSeconds` at most. The inbox is read on a
 * thread, so that nothing in it can keep the caller from answering the client in time.
 */
export async function askPerson(
  { inboxDir, stateDir }: Folders,
  guard: Guard,
  call: GuardedCall,
  { session, maxSeconds }: { session: string; maxSeconds: number },
): Promise<Verdict> {
  const { recipient, timeoutSeconds } = guard.question!;
  const seconds = Math.max(0, Math.min(timeoutSeconds, maxSeconds));
  const answered = Promise.withResolvers<Asked>();
  using thread = new Thread<AskOrder, Asked>(
    moduleUrl("./ask_worker.ts", import.meta.url),
    answered.resolve,
  );
  const givenUp = stopSignal();
  givenUp.addEventListener("abort", () => thread.send("withdraw"));
  thread.send({
    folders: { inboxDir, stateDir },
    question: questionOf(guard, call, session, seconds),
    until: Date.now() + seconds * 1000,
  });
  const asked = await Promise.race([answered.promise, thread.failed]);
  const silence = givenUp.aborted
    ? `The agent stopped waiting before ${recipient} answered.`
    : `${recipient} gave no answer in ${formatDuration(seconds)}.` +
      (seconds < timeoutSeconds
        ? " The hook has no more time; agent-watcher doctor says why."
        : "");
  return verdictOf(asked, silence);
}
