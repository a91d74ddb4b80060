import * as z from "zod";
import type { PullRequestEvent } from "../../control/pull_requests/public_types.ts";
import type { PullRequestSettings } from "../../control/pull_requests/settings.ts";
import type { CompiledRule } from "../../pings/sources/rule.ts";
import type { Resolver } from "../resolver.ts";
import {
  checkedText,
  inboxName,
  named,
  secret,
  section,
  text,
  withRules,
} from "../schema_parts.ts";
import { compileRule, when } from "./ping_rule.ts";

const DEFAULTS = { interval_seconds: 30, max_rounds: 3, report_to: "human" };
const MAX_INTERVAL_SECONDS = 3600;

// Both lists are spelled out, so that a config without this section loads none of its code.
const topic = z.enum(["checks", "reviews", "comments", "conflicts"]);
const kind = z.enum(["github", "gitlab", "gitea", "forgejo"]);

function apiProblem(address: string): string | undefined {
  const url = URL.parse(address);
  if (!url || !/^https?:$/.test(url.protocol)) {
    return "must be a URL such as https://git.example.com/api/v1";
  }
  return url.username || url.password ? "must hold no login; put that in secret" : undefined;
}

const host = section({
  kind,
  api: checkedText(apiProblem).optional().describe(
    "By default, where that kind of forge has its API on this host, over HTTPS.",
  ),
  secret: secret.optional().describe("Its token. By default, that of `gh`, `glab` or `tea`."),
});

const hosts = withRules(z.record(z.string(), named("ForgeHost", host)), (entries, report) => {
  for (const name of Object.keys(entries)) {
    if (/^(?:[\w.-]+|\[[\da-f:]+\])$/i.test(name)) continue;
    report("must be a remote's host alone, such as git.example.com. A port belongs in api", name);
  }
});

export const pullRequests = named(
  "PullRequests",
  section({
    on: z.array(topic).readonly().optional().describe("What pings an agent. @default all four"),
    interval_seconds: z.number().min(1).max(MAX_INTERVAL_SECONDS).optional().describe(
      `Quiet branches are polled less often. @default ${DEFAULTS.interval_seconds}`,
    ),
    max_rounds: z.int().min(1).optional().describe(
      "After this many failures of one check with no green between, the agent is left alone. " +
        `@default ${DEFAULTS.max_rounds}`,
    ),
    report_to: inboxName.optional().describe(
      "Who hears of that, and of a pull request that is green and approved. " +
        `@default "${DEFAULTS.report_to}"`,
    ),
    reply: z.boolean().optional().describe(
      "Posts an agent's answer where the comment was made. @default false",
    ),
    trust: z.array(text).readonly().optional().describe(
      "Logins whose feedback reaches an agent, besides those who may write to the repository.",
    ),
    hosts: hosts.optional().describe(
      "By a remote's host, with no port. The well-known ones, and those that `gh`, `glab` or " +
        "`tea` is logged in to, need no entry.",
    ),
    recipient: inboxName.optional().describe(
      "The inbox to write to. @default the config's `agent`",
    ),
    when: when<PullRequestEvent>("PullRequestEvent").optional().describe(
      "Only events that pass become pings. A string is a template that must print `true`.",
    ),
  }),
  "Follows the branches that sessions push, and tells them what stands in the way of a merge.",
);

type Keys = z.output<typeof pullRequests>;

export function resolvePullRequests(
  keys: Keys,
  agent: string,
  resolver: Resolver,
): PullRequestSettings {
  const entries = Object.entries(keys.hosts ?? {}).map(([name, { kind, api, secret }]) => [
    name.toLowerCase(),
    { kind, api, secret: secret && resolver.secret(secret) },
  ]);
  return {
    on: [...keys.on ?? topic.options],
    intervalSeconds: keys.interval_seconds ?? DEFAULTS.interval_seconds,
    maxRounds: keys.max_rounds ?? DEFAULTS.max_rounds,
    recipient: keys.recipient ?? agent,
    reportTo: keys.report_to ?? DEFAULTS.report_to,
    reply: keys.reply ?? false,
    trust: [...keys.trust ?? []],
    hosts: Object.fromEntries(entries),
  };
}

export function compilePullRequestWhen(
  keys: Keys | undefined,
  resolver: Resolver,
): CompiledRule<PullRequestEvent> | undefined {
  if (keys?.when === undefined) return undefined;
  return compileRule({ when: keys.when }, ["pull_requests"], resolver);
}
