// Check your changes with: agent-watcher check
// A running collector loads them when you save.
import type { Config } from "./agent-watcher.d.ts";

/** This host's name, and the inbox that its agents read. */
const agent = "me";

export default {
  agent,
  inbox_dir: "~/.local/share/agent-watcher/pings",
  // A ping about a branch or a commit waits for a session that it fits, and wakes no other.
  delivery: { unmatched: "wait" },
  sources: {
    // Tells the session that pushed of failed checks, reviews and conflicts, with the login of gh.
    // pull_requests: {},
    webhook: {
      listen: "127.0.0.1:18790",
      routes: {
        // curl -d 'the build is red' 127.0.0.1:18790/ping
        "/ping": { recipient: agent, type: "INFO", body: "text", payload_template: "{{ . }}" },
        // "/github": {
        //   sender: "github",
        //   secret: { env: "GITHUB_WEBHOOK_SECRET" },
        //   recipient: agent,
        //   type: "INFO",
        // },
      },
    },
    // Each {"recipient", "type", "payload"} file saved here as *.json becomes a ping.
    drop_folder: { path: "~/.local/share/agent-watcher/incoming" },
  },
} satisfies Config;
