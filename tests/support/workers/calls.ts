import { untilAborted } from "../../../src/support/delay.ts";
import { UsageError } from "../../../src/support/errors.ts";
import { serveCalls } from "../../../src/support/thread.ts";

serveCalls({
  add: async (a, b, double) => await double(a + b),
  refuse() {
    throw new UsageError("no such table", "List them.");
  },
  async wait(signal, started) {
    started();
    await untilAborted(signal);
    return "tidied up";
  },
  async spin(_signal, started) {
    await started();
    while (true);
  },
  crash: () => new Promise(() => setTimeout(() => Promise.reject(new Error("a stray error")))),
});
