/** Polls until `probe` gives something truthy, and returns it. A probe that throws is retried. */
export async function waitFor<T>(
  what: string | (() => string),
  probe: () => T | Promise<T>,
  timeoutMs = 60_000,
): Promise<NonNullable<T>> {
  const deadline = Date.now() + timeoutMs;
  let lastError;
  while (Date.now() < deadline) {
    try {
      const found = await probe();
      if (found) return found;
    } catch (error) {
      lastError = error;
    }
    await new Promise((resolve) => setTimeout(resolve, 15));
  }
  const wanted = typeof what === "string" ? what : what();
  throw new Error(`Timed out waiting for ${wanted}`, { cause: lastError });
}
