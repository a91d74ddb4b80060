// A failed GitHub Actions run wakes the agent that looks after the repository.
import type { Config } from "../config/agent-watcher.d.ts";

const OWNERS = new Map([["api", "backend"], ["site", "frontend"]]);

export default {
  agent: "foreman",
  inbox_dir: "~/.local/share/agent-watcher/pings",
  sources: {
    webhook: {
      routes: {
        "/github": {
          sender: "github",
          secret: { env: "GITHUB_WEBHOOK_SECRET" },
          events: ["workflow_run.completed"],
          when: ({ body }) => body.workflow_run.conclusion === "failure",
          recipient: ({ body }) => OWNERS.get(body.repository.name) ?? "foreman",
          type: "NEEDS-RESPONSE",
          priority: ({ body }) => body.workflow_run.head_branch === "main" ? "urgent" : "normal",
          keep_body: true,
        },
      },
    },
  },
} satisfies Config;
