import { join } from "./paths.ts";

export const VERSION = "0.1.0";

/** The program that other programs (hooks, services) must run to reach us. */
export function ownExecutable(): string {
  if (Deno.build.standalone) return Deno.execPath();
  return join(import.meta.dirname!, "../../scripts/agent-watcher");
}
