// A failed GitHub Actions run goes to the very session that made the commit, among all that are open.
// If that session was closed, it is resumed with its memory.
//
//   1. agent-watcher connect --config right_session.config.ts
//   2. GITHUB_WEBHOOK_SECRET=… agent-watcher --config right_session.config.ts
//   3. Point a GitHub webhook for "Workflow runs" at /github, through a tunnel (docs/tunnels.md).
//   4. Open an agent in each repository under ~/src, and let them commit and push.
//
// With the same --config, `inbox` then says which session has each failure and why, or what it waits for,
// and `status --runs` what was started.
import type { Config } from "../config/agent-watcher.d.ts";

export default {
  agent: "builds",
  inbox_dir: "~/.local/share/agent-watcher/pings",
  sources: {
    webhook: {
      routes: {
        "/github": {
          // The sender says which repository, branch and commit a ping is about.
          sender: "github",
          secret: { env: "GITHUB_WEBHOOK_SECRET" },
          events: ["workflow_run.completed"],
          when: ({ body }) => body.workflow_run.conclusion === "failure",
          recipient: "builds",
          type: "NEEDS-RESPONSE",
        },
      },
    },
  },
  delivery: {
    // With the committer gone, a session on that branch gets it; for the default branch, any in the repository.
    unmatched: "wait",
    // With none of those open, the collector resumes the committer, or starts a session in the clone.
    launch: {
      builds: {
        agent: "claude",
        folders: ["~/src"],
        // It may edit files and answer. Add the commands that it may run, such as "Bash(npm test)".
        args: ["--permission-mode", "acceptEdits", "--allowedTools", "mcp__agent-watcher"],
        report_to: "me",
      },
    },
  },
} satisfies Config;
