// The dry run of `sources.pull_requests`.
import type { Settings } from "../../config/settings.ts";
import { dryRun, type DryRunBranch } from "../../control/pull_requests/look_now.ts";
import type { PullRequestSettings } from "../../control/pull_requests/settings.ts";

export interface PullRequestsOverview {
  on: string[];
  recipient: string;
  interval_seconds: number;
  max_rounds: number;
  report_to: string;
  reply: boolean;
  trust: string[];
  branches: DryRunBranch[];
}

export async function pullRequestsOverview(
  settings: Settings,
  pullRequests: PullRequestSettings,
): Promise<PullRequestsOverview> {
  const { on, recipient, intervalSeconds, maxRounds, reportTo, reply, trust } = pullRequests;
  return {
    on,
    recipient,
    interval_seconds: intervalSeconds,
    max_rounds: maxRounds,
    report_to: reportTo,
    reply,
    trust,
    branches: await dryRun({ ...settings, pullRequests }),
  };
}
