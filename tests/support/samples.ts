import { existsSync } from "node:fs";
import { join } from "node:path";

/** Outside samples, which the project may not hold. Their tests are skipped where it is absent. */
export const SAMPLES = Deno.env.get("AGENT_WATCHER_SAMPLES") ??
  join(import.meta.dirname!, "../../../shared/data");

export function sampleTest(name: string, fn: (t: Deno.TestContext) => void | Promise<void>) {
  Deno.test({ name, ignore: !existsSync(SAMPLES), fn });
}
