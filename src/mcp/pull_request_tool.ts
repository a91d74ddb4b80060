// The MCP tool that tells a session how its pull request stands. What answers it loads at first use.
import type { McpServer } from "@modelcontextprotocol/sdk/server/mcp";
import type { Settings } from "../config/settings.ts";
import { callingSession } from "../control/sessions/live_sessions.ts";
import type { ServerPlace } from "../control/sessions/sessions.ts";
import { load } from "../support/own_files.ts";
import { formatListing } from "./journal_answer.ts";
import { resultOf } from "./ping_tools.ts";

/** Leaves the excerpt of a log whole. */
const MAX_TEXT_LENGTH = 3000;
/** A long list is cut, so what matters most comes first. */
const ORDER = ["failed", "cancelled", "pending", "passed", "skipped"];

export function registerPullRequestTool(
  server: McpServer,
  settings: Settings,
  name: string,
  place: ServerPlace,
): void {
  const { pullRequests } = settings;
  if (!pullRequests) return;
  server.registerTool("pull_request", {
    description:
      "Your branch's pull request right now: its checks, the log lines of failed ones, " +
      "review and conflicts. " +
      "Do not poll it: a failed check, a review or a conflict comes as a ping.",
    annotations: { readOnlyHint: true, openWorldHint: false },
  }, () =>
    resultOf(async () => {
      const { branchesNow } = await load<typeof import("../control/pull_requests/look_now.ts")>(
        "../control/pull_requests/look_now.ts",
        import.meta.url,
      );
      const caller = callingSession(settings, name, place);
      const whose = { session: caller?.session ?? place.session, cwd: caller?.cwd ?? place.cwd };
      const rows = await branchesNow({ ...settings, pullRequests }, whose);
      if (rows.length === 0) return "This session has no branch that has been pushed.";
      for (const { check_runs } of rows) {
        check_runs?.sort((a, b) => ORDER.indexOf(a.state) - ORDER.indexOf(b.state));
      }
      return formatListing({ rows, source: "the forge", maxTextLength: MAX_TEXT_LENGTH });
    }));
}
