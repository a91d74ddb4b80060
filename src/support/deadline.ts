/** The result of `work`, or `error` thrown once it has taken `ms`. */
export async function withDeadline<T>(work: Promise<T>, ms: number, error: Error): Promise<T> {
  // Not `setTimeout`, whose first use loads Node's timers: a quarter of Deno's start-up.
  const timeout = AbortSignal.timeout(ms);
  const late = Promise.withResolvers<never>();
  const giveUp = (): void => late.reject(error);
  timeout.addEventListener("abort", giveUp);
  try {
    return await Promise.race([work, late.promise]);
  } finally {
    timeout.removeEventListener("abort", giveUp);
  }
}
