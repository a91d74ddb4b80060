// The foreman hears of sessions that wait for a person, and of questions that nobody answers.
import type { Config } from "../config/agent-watcher.d.ts";

export default {
  agent: "foreman",
  inbox_dir: "~/.local/share/agent-watcher/pings",
  activity: {},
  sources: {
    agents: {
      rules: [
        { on: "awaiting_input", after_seconds: 120, recipient: "foreman", type: "INFO" },
        { on: "unanswered", after_seconds: 1800, recipient: "foreman", type: "INFO" },
      ],
    },
  },
} satisfies Config;
