// Runs a part on a thread of its own, so that its long work stalls no webhook.
import type { Health } from "./health.ts";
import { Part } from "./supervise.ts";
import { serveCalls, startThread } from "./thread.ts";

const CHECK_EVERY_MS = 30_000;
/** A thread that is stuck in a loop or a system call cannot say so itself. */
const STUCK_AFTER_MS = 300_000;

type PartWork<Args extends unknown[]> = (part: Part, ...args: Args) => unknown;

type PartCalls = {
  run(name: string, signal: AbortSignal, report: Part["report"], ...args: unknown[]): unknown;
  answer(): void;
};

/** The worker's own end. Export what it returns, for its type. */
export function servePart<Args extends unknown[]>(work: PartWork<Args>): PartWork<Args> {
  serveCalls<PartCalls>({
    async run(name, signal, report, ...args): Promise<void> {
      await work(new Part(name, signal, report), ...args as Args);
    },
    answer(): void {},
  });
  return work;
}

/**
 * Runs the worker at `url` as `part`, until that ends or is stopped. The arguments are passed as
 * `startThread` passes them, so a function among them runs on the calling thread.
 */
export async function runOnOwnThread<Work extends PartWork<never>>(
  part: Part,
  url: URL,
  ...args: Work extends (part: Part, ...args: infer Args) => unknown ? Args : never
): Promise<void> {
  using thread = startThread<PartCalls>(url);
  const report = (health: Health): void =>
    health.part === part.name ? part.mirror(health) : part.report(health);
  await part.together(
    ({ name, signal }) => thread.call("run", name, signal, report, ...args),
    (watch) =>
      watch.repeat(() => thread.call("answer").catch(() => {}), {
        item: "thread",
        everyMs: CHECK_EVERY_MS,
        stalledAfterMs: STUCK_AFTER_MS,
      }),
  ).finally(() => part.mirror(undefined));
}
