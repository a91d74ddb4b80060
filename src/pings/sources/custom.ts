import { untilAborted } from "../../support/delay.ts";
import type { Part } from "../../support/supervise.ts";
import { describeThrown, placeOfError } from "../../support/user_code.ts";
import type { CustomSource, NewPing } from "./public_types.ts";
import { checkPings, checkWithdrawal, type SourceTools, toDedupeKey } from "./source.ts";

/** A stopped source may still emit what it holds. Any later, and it would double its successor. */
const LAST_WORDS_MS = 2000;

/** A source that fails again within this time has not recovered, and waits longer. */
const PROVEN_AFTER_MS = 60_000;

async function runOnce(
  name: string,
  run: CustomSource,
  tools: SourceTools,
  signal: AbortSignal,
): Promise<void> {
  const source = `custom:${name}`;
  let closesAt = Infinity;
  signal.addEventListener("abort", () => closesAt = Date.now() + LAST_WORDS_MS);

  function refuseIfStopped(): void {
    if (Date.now() > closesAt) throw new Error(`${source} was stopped; heed its signal`);
  }

  async function withdraw(what?: Pick<NewPing, "recipient" | "subject">): Promise<void> {
    refuseIfStopped();
    if (typeof what !== "object" || what === null) {
      throw new Error("withdraw takes { recipient, subject }");
    }
    await tools.withdraw(checkWithdrawal(what.recipient, what.subject));
  }

  async function emit(ping: NewPing): Promise<void> {
    refuseIfStopped();
    if (typeof ping !== "object" || ping === null) {
      throw new Error("emit takes { recipient, type, payload }");
    }
    const key = toDedupeKey(ping.dedupe_key);
    await tools.emit(checkPings(ping, source), key && `${source}\n${key}`);
  }

  try {
    await run({ emit, withdraw, signal });
  } catch (error) {
    if (!signal.aborted) tools.counts.errors++;
    throw error;
  }
  // One that returns may have left timers or listeners to do its work.
  await untilAborted(signal);
}

function explain(thrown: unknown): { error: string } {
  return { error: [placeOfError(thrown), describeThrown(thrown)].filter(Boolean).join(": ") };
}

/** Runs a user's own source until the part is stopped, and starts it again each time it throws. */
export function runCustomSource(
  part: Part,
  name: string,
  run: CustomSource,
  tools: SourceTools,
): Promise<void> {
  // Each run has a signal of its own, which ends the timers and listeners of one that has thrown.
  const once = () => part.together(({ signal }) => runOnce(name, run, tools, signal));
  return part.keepRunning(once, { explain, provenAfterMs: PROVEN_AFTER_MS });
}
