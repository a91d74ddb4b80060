/** Polls until `probe` gives something truthy, and returns it. A probe that throws is retried. */
export async function waitFor<T>(
  what: string | (() => string),
  probe: () => T | Promise<T>,
  timeoutMs = 60_000,
): Promise<NonNullable<T>> {
  const deadline = Date.now() + timeoutMs;
  let lastError;
  while (Date.now() < deadline) {
    const began = performance.now();
    try {
      const found = await probe();
      if (found) return found;
    } catch (error) {
      lastError = error;
    }
    // A probe that starts a process must leave the cores to what it is waiting for.
    const pauseMs = Math.min(15 + 2 * (performance.now() - began), 500);
    await new Promise((resolve) => setTimeout(resolve, pauseMs));
  }
  const wanted = typeof what === "string" ? what : what();
  throw new Error(`Timed out waiting for ${wanted}`, { cause: lastError });
}
