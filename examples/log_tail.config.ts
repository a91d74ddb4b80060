// A source of your own: a ping for each new line of a log file that matches.
import { createInterface } from "node:readline";
import { Readable } from "node:stream";
import type { Config, CustomSource } from "../config/agent-watcher.d.ts";

/** `tail -F` waits for the file, and follows it through rotation. */
export function tail(path: string, pattern: RegExp, recipient: string): CustomSource {
  return async ({ emit, signal }) => {
    const follower = new Deno.Command("tail", {
      args: ["-n", "0", "-F", path],
      stdout: "piped",
      stderr: "null",
      signal,
    }).spawn();
    for await (const line of createInterface({ input: Readable.from(follower.stdout) })) {
      if (!pattern.test(line)) continue;
      await emit({ recipient, type: "INFO", payload: line.slice(0, 2000), sentinel: path });
    }
    // Throwing has the collector start the source again.
    if (!signal.aborted) throw new Error("tail ended");
  };
}

export default {
  agent: "foreman",
  inbox_dir: "~/.local/share/agent-watcher/pings",
  sources: {
    custom: { errors: tail(`${Deno.env.get("HOME")}/app.log`, /\b(ERROR|FATAL)\b/, "foreman") },
  },
} satisfies Config;
