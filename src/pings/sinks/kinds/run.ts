import { within } from "../../../support/delay.ts";
import { describeThrown, placeOfError } from "../../../support/user_code.ts";
import { type Destination, Refused } from "../destination.ts";
import type { ReadySink } from "../sink.ts";

const TIMEOUT_MS = 60_000;

export default function run({ run, secret, rule }: ReadySink): Destination {
  return {
    async send({ entries: [{ ping }] }): Promise<void> {
      const late = new AbortController();
      try {
        // A copy, so that a second try gets what the first did.
        const work = Promise.resolve(run!(structuredClone(ping), { signal: late.signal, secret }));
        let isDone = false;
        await within(TIMEOUT_MS, work.then(() => isDone = true));
        if (isDone) return;
        late.abort();
        throw new Error(`it did not finish in ${TIMEOUT_MS / 1000} s`);
      } catch (error) {
        const place = placeOfError(error) ?? rule.placeOf("run");
        const message = `${place}: run failed: ${describeThrown(error)}`;
        throw (error as { permanent?: unknown })?.permanent
          ? new Refused(message)
          : new Error(message);
      }
    },
  };
}
