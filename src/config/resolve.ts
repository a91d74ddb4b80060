import { needsLogs } from "../control/rules/agent_rule.ts";
import { appFolder } from "../support/folders.ts";
import type { ConfigFile } from "./find.ts";
import type { ResolvedConfig } from "./resolved.ts";
import { resolverFor } from "./resolver.ts";
import type { CheckedConfig } from "./schema.ts";
import { resolveActivity } from "./sections/activity.ts";
import { resolveAgentRules } from "./sections/agent_rules.ts";
import { resolveCheckpoints } from "./sections/checkpoints.ts";
import { resolveDelivery } from "./sections/delivery.ts";
import { resolveDropFolder } from "./sections/drop_folder.ts";
import { resolveFleet } from "./sections/fleet.ts";
import { resolveGuards } from "./sections/guards.ts";
import { resolveLaunch, secretVariablesIn } from "./sections/launch.ts";
import { compilePullRequestWhen, resolvePullRequests } from "./sections/pull_requests.ts";
import { resolveReaders } from "./sections/readers.ts";
import { resolveSinks } from "./sections/sinks.ts";
import { resolveTraceExports } from "./sections/trace_export.ts";
import { resolveWebhook } from "./sections/webhook.ts";
import { AGENT_PING } from "./starter.ts";

/** Fills in defaults, makes paths absolute and compiles templates. */
export function resolveConfig(config: CheckedConfig, file: ConfigFile | undefined): ResolvedConfig {
  const { sources } = config;
  const resolver = resolverFor(file);
  const webhook = sources.webhook && resolveWebhook(sources.webhook, resolver);
  const dropFolder = sources.drop_folder && resolveDropFolder(sources.drop_folder, resolver);
  const sinks = resolveSinks(config.sinks, resolver);
  const agentRules = resolveAgentRules(sources.agents, resolver);
  const activity = config.activity ?? (agentRules.some(needsLogs) ? {} : undefined);
  return {
    settings: {
      configFile: file?.path,
      agent: config.agent,
      inboxDir: resolver.absolute(config.inbox_dir ?? AGENT_PING.inboxDir),
      stateDir: resolver.absolute(config.state_dir ?? appFolder("STATE")),
      listen: webhook?.listen,
      dropFolder: dropFolder?.path,
      sinks: config.sinks && sinks.map(({ name, kind, inbox }) => ({ name, kind, inbox })),
      traceExports: config.activity?.export && Object.keys(config.activity.export),
      pullRequests: sources.pull_requests &&
        resolvePullRequests(sources.pull_requests, config.agent, resolver),
      isInFleet: config.fleet && true,
      launchInboxes: config.delivery?.launch && Object.keys(config.delivery.launch),
      delivery: resolveDelivery(config.delivery),
      activity: resolveActivity(activity, resolver),
      checkpoints: config.checkpoints && resolveCheckpoints(config.checkpoints),
      guards: resolveGuards(config.guards),
    },
    webhook,
    dropFolder,
    sinks,
    traceExports: resolveTraceExports(config.activity?.export, resolver),
    readers: resolveReaders(config.activity?.readers, resolver),
    fleet: config.fleet && resolveFleet(config.fleet, config.agent, resolver),
    launches: resolveLaunch(config.delivery?.launch, resolver),
    secretVariables: secretVariablesIn(config),
    customSources: sources.custom ?? {},
    agentRules,
    pullRequestWhen: compilePullRequestWhen(sources.pull_requests, resolver),
  };
}
