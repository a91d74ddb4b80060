import type { Reader } from "../activity/intake/readers/reader.ts";
import type { LaunchRule } from "../control/launch/launch_rule.ts";
import type { PullRequestEvent } from "../control/pull_requests/public_types.ts";
import type { AgentRule } from "../control/rules/agent_rule.ts";
import type { TraceExport } from "../control/traces/trace_export.ts";
import type { Fleet } from "../pings/fleet/fleet.ts";
import type { ResolvedSink } from "../pings/sinks/sink.ts";
import type { CustomSource } from "../pings/sources/public_types.ts";
import type { CompiledRule } from "../pings/sources/rule.ts";
import type { ResolvedWebhook } from "./sections/webhook.ts";
import type { Settings } from "./settings.ts";

/** A valid config, ready to run. */
export interface ResolvedConfig {
  settings: Settings;
  webhook?: ResolvedWebhook;
  dropFolder?: { path: string; pollSeconds: number };
  sinks: ResolvedSink[];
  traceExports: TraceExport[];
  readers: Reader[];
  fleet?: Fleet;
  launches: LaunchRule[];
  /** The names of the variables that it says hold a secret. */
  secretVariables: string[];
  customSources: Record<string, CustomSource>;
  agentRules: AgentRule[];
  /** The rest of `sources.pull_requests` is in `settings`. */
  pullRequestWhen?: CompiledRule<PullRequestEvent>;
}

/** One line for each route that lets a caller with no secret start an agent. */
export function launchRisks({ webhook, launches }: ResolvedConfig): string[] {
  return [...webhook?.routes.values() ?? []].flatMap(({ path, secrets, isPublic, rule }) => {
    const { recipient, type } = rule.fields;
    if (secrets.length > 0 || type === "INFO") return [];
    const isComputed = typeof recipient === "function";
    const callers = isPublic ? "anyone who reaches it" : "any program on this machine";
    return launches
      .filter(({ inbox }) => isComputed || [recipient].flat().includes(inbox))
      .map(({ inbox, agent }) =>
        `route ${path} has no secret and ${isComputed ? "may feed" : "feeds"} ${inbox}, ` +
        `which launches ${agent}: ${callers} can start an agent`
      );
  });
}
