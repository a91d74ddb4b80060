// A source of your own: one ping a day, at a local time.
import { setTimeout as sleep } from "node:timers/promises";
import type { Config, CustomSource, NewPing } from "../config/agent-watcher.d.ts";

/** If the machine was off or asleep at `time`, the ping comes when it is back that day. */
export function daily(time: `${number}:${number}`, ping: NewPing): CustomSource {
  const [hour, minute] = time.split(":").map(Number);
  return async ({ emit, signal }) => {
    while (!signal.aborted) {
      const now = new Date();
      if (now.getHours() * 60 + now.getMinutes() >= hour * 60 + minute) {
        // The key makes it once a day, also across restarts and reloads.
        await emit({ ...ping, dedupe_key: now.toDateString() });
      }
      await sleep(30_000, undefined, { signal });
    }
  };
}

export default {
  agent: "foreman",
  inbox_dir: "~/.local/share/agent-watcher/pings",
  sources: {
    custom: {
      standup: daily("09:00", {
        recipient: "foreman",
        type: "NEEDS-RESPONSE",
        payload: "Run `agent-watcher summary`, and write today's stand-up note.",
      }),
    },
  },
} satisfies Config;
