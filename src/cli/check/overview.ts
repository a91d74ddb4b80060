// What `check` says that a config would do, as data for `--json` and as text.

import { upstreamsOf } from "../../activity/intake/api_proxy/upstreams.ts";
import { historyFiles } from "../../activity/intake/own_work/history_files.ts";
import { findFiles } from "../../activity/intake/readers/find_files.ts";
import type { JournalSettings } from "../../activity/journal/settings.ts";
import type { ResolvedConfig } from "../../config/resolved.ts";
import { describeTrigger, needsLogs } from "../../control/rules/agent_rule.ts";
import type { SinkName } from "../../pings/sinks/sink.ts";
import type { CompiledRule } from "../../pings/sources/rule.ts";
import { statOf } from "../../support/files.ts";
import { tildePath } from "../../support/folders.ts";
import { counted } from "../../support/format.ts";
import { urlOf } from "../../support/loopback.ts";
import { describeSecret } from "../../support/secret.ts";
import { joinWords } from "../../support/shell_words.ts";
import { paint, safeLine } from "../../support/terminal.ts";
import { formatGuard, type GuardOverview, guardOverview } from "./guards.ts";
import type { PullRequestsOverview } from "./pull_requests.ts";

interface UpstreamOverview {
  name: string;
  /** What an agent is pointed at. Null where nothing listens. */
  url: string | null;
  upstream: string;
}

function upstreamOverviews({ activity }: JournalSettings): UpstreamOverview[] | undefined {
  const { listen } = activity;
  if (!listen && !activity.upstreams) return undefined;
  return Array.from(upstreamsOf(activity), ([name, upstream]) => ({
    name,
    url: listen ? `${urlOf(listen)}/proxy/${name}` : null,
    upstream,
  }));
}

function describeUpstream({ name, url, upstream }: UpstreamOverview): string {
  return url ? `${url} → ${upstream}` : `${name} → ${upstream}, once activity.listen is set`;
}

interface LaunchOverview {
  inbox: string;
  agent: string;
  folders: string[];
  args: string[];
  max_per_hour: number;
  timeout_minutes: number;
}

function launchOverviews({ launches }: ResolvedConfig): LaunchOverview[] | undefined {
  if (launches.length === 0) return undefined;
  return launches.map(({ inbox, agent, folders, args, maxPerHour, timeoutMinutes }) => ({
    inbox,
    agent,
    folders,
    args,
    max_per_hour: maxPerHour,
    timeout_minutes: timeoutMinutes,
  }));
}

function describeLaunch(launch: LaunchOverview): string {
  const { inbox, agent, args, folders, max_per_hour, timeout_minutes } = launch;
  return `${inbox} → ${joinWords([agent, ...args])} in ${folders.map(tildePath).join(", ")} ` +
    `(${max_per_hour} an hour, ${timeout_minutes} min each)`;
}

interface ReadersOverview {
  /** `found` is how many files match now. */
  readers?: { name: string; files: string[]; parse: boolean; found: number }[];
  /** The history files that are there now. */
  shell?: string[];
  git?: true;
}

function readersOverview({ activity }: JournalSettings): ReadersOverview {
  return {
    readers: activity.readers?.map(({ name, files, hasParse }) => (
      { name, files, parse: hasParse, found: findFiles(files).files.length }
    )),
    shell: activity.shell && historyFiles(activity.shell).map(({ path }) => path).filter(statOf),
    git: activity.git,
  };
}

function describeReaders({ readers = [], shell, git }: ReadersOverview): [string, string][] {
  const lines = readers.map(({ name, files, parse, found }): [string, string] => [
    "reader",
    `${name}: ${files.join(", ")}${parse ? ", with parse" : ""} (${counted(found, "file")} now)`,
  ]);
  if (shell) lines.push(["shell", shell.join(", ") || "no history file was found"]);
  if (git) lines.push(["git", "your commits, in the repositories where sessions ran"]);
  return lines;
}

interface Pings {
  recipient: string;
  type: string;
}

interface RouteOverview extends Pings {
  path: string;
  sender?: string;
  events?: readonly string[];
  /** Where they are kept, never what they are. */
  secrets: string[];
  public: boolean;
}

/** What a config would do, as `check --json` prints it. */
interface Overview extends ReadersOverview {
  /** Null for the starter config. */
  config: string | null;
  agent: string;
  inbox_dir: string;
  state_dir: string;
  webhook?: { url: string; routes: RouteOverview[] };
  drop_folder?: { path: string; poll_fallback_seconds: number };
  pull_requests?: PullRequestsOverview;
  custom_sources: string[];
  agent_rules: (Pings & { on: string; after_seconds: number; threshold?: string })[];
  sinks?: SinkName[];
  fleet?: { nats: string[]; inboxes: string[]; tls: boolean };
  guards?: GuardOverview[];
  activity: boolean;
  launch?: LaunchOverview[];
  /** Where records and OTLP are taken. */
  listener?: string;
  upstreams?: UpstreamOverview[];
  /** Only the host: a path may hold a secret. */
  exports?: { name: string; host: string; text: boolean }[];
  log_folders?: Record<string, string[]>;
  checkpoints?: { keep_days: number; max_file_bytes: number; exclude: string[] };
}

function pingsOf<Event>({ fields }: CompiledRule<Event>): Pings {
  const shown = (value: unknown): string =>
    typeof value === "function" ? "(computed)" : [value].flat().join(", ");
  return { recipient: shown(fields.recipient), type: shown(fields.type) };
}

export function overviewOf(config: ResolvedConfig): Overview {
  const { settings, webhook, dropFolder, fleet } = config;
  return {
    config: settings.configFile ?? null,
    agent: settings.agent,
    inbox_dir: settings.inboxDir,
    state_dir: settings.stateDir,
    webhook: webhook && {
      url: urlOf(webhook.listen),
      routes: [...webhook.routes.values()].map((route) => ({
        path: route.path,
        ...pingsOf(route.rule),
        sender: route.sender,
        events: route.events,
        secrets: route.secrets.map(describeSecret),
        public: route.isPublic,
      })),
    },
    drop_folder: dropFolder &&
      { path: dropFolder.path, poll_fallback_seconds: dropFolder.pollSeconds },
    custom_sources: Object.keys(config.customSources),
    agent_rules: config.agentRules.map((it) => ({
      on: it.on,
      after_seconds: it.afterSeconds,
      threshold: needsLogs(it) ? describeTrigger(it) : undefined,
      ...pingsOf(it.rule),
    })),
    sinks: settings.sinks,
    fleet: fleet && { nats: fleet.servers, inboxes: fleet.inboxes, tls: fleet.tls !== undefined },
    guards: settings.guards?.map(guardOverview),
    activity: settings.activity.enabled,
    launch: launchOverviews(config),
    listener: settings.activity.listen && urlOf(settings.activity.listen),
    upstreams: upstreamOverviews(settings),
    exports: settings.traceExports && config.traceExports.map(({ name, url, withText }) => ({
      name,
      host: new URL(url).host,
      text: withText,
    })),
    log_folders: settings.activity.folders,
    ...readersOverview(settings),
    checkpoints: settings.checkpoints && {
      keep_days: settings.checkpoints.keepDays,
      max_file_bytes: settings.checkpoints.maxFileBytes,
      exclude: settings.checkpoints.exclude,
    },
  };
}

function describeRoute(route: RouteOverview): string {
  const callers = route.secrets.length > 0
    ? `secret ${route.secrets.map(tildePath).join(" or ")}`
    : route.public
    ? "open to anyone who reaches it"
    : "this machine only";
  const details = [route.sender, route.events?.join(", "), callers].filter(Boolean).join("; ");
  return `POST ${route.path} → ${route.type} to ${route.recipient} (${details})`;
}

function describePullRequests(overview: PullRequestsOverview): string[] {
  const { on, recipient, interval_seconds, reply, branches } = overview;
  const lines = branches.map(({ repo, branch, sessions, forge }) =>
    forge
      ? `would follow ${branch} of ${repo}, for ${counted(sessions.length, "session")}`
      : `would not follow ${branch} of ${repo}: add its host to sources.pull_requests.hosts`
  );
  return [
    `${on.join(", ")} → ${recipient}, every ${interval_seconds} s; ` +
    `answers are ${reply ? "" : "not "}posted`,
    ...lines.length > 0 ? lines : ["nothing to follow yet: no recent session's branch is pushed"],
  ];
}

export function formatOverview(overview: Overview): string {
  const { config, webhook, drop_folder: drops } = overview;
  const lines = [
    `${paint("green", "ok")} ${
      config ? safeLine(config) : "no config file, so the starter config"
    }`,
  ];
  const add = (label: string, text: string): number =>
    lines.push(`  ${paint("dim", label.padEnd(12))} ${safeLine(text)}`);

  add("agent", overview.agent);
  add("inbox_dir", overview.inbox_dir);
  add("state_dir", overview.state_dir);
  if (webhook) add("webhook", webhook.url);
  for (const route of webhook?.routes ?? []) add("", describeRoute(route));
  if (drops) {
    add("drop_folder", `${drops.path} (also polled every ${drops.poll_fallback_seconds} s)`);
  }
  if (overview.pull_requests) {
    describePullRequests(overview.pull_requests).forEach((line, i) => add(i ? "" : "prs", line));
  }
  for (const name of overview.custom_sources) add("custom", name);
  for (const { on, after_seconds, threshold, type, recipient } of overview.agent_rules) {
    add("agents", `${threshold ?? `${on} for ${after_seconds} s`} → ${type} to ${recipient}`);
  }
  for (const { name, kind, inbox } of overview.sinks ?? []) {
    add("sink", `${name}: ${inbox} → ${kind}`);
  }
  if (overview.fleet) {
    const { nats, inboxes, tls } = overview.fleet;
    const here = inboxes.join(", ") || "no inbox";
    add("fleet", `${nats.join(", ")}${tls ? " with TLS" : ""}; lives here: ${here}`);
  }
  for (const guard of overview.guards ?? []) add("guard", formatGuard(guard));
  for (const launch of overview.launch ?? []) add("launch", describeLaunch(launch));
  if (overview.activity) add("activity", "the collector keeps the journal current");
  for (const [agent, roots] of Object.entries(overview.log_folders ?? {})) {
    for (const root of roots) add("", `also reads ${agent} in ${root}`);
  }
  for (const [label, text] of describeReaders(overview)) add(label, text);
  if (overview.listener) add("listener", `${overview.listener} takes OTLP, and records at /ingest`);
  for (const upstream of overview.upstreams ?? []) add("proxy", describeUpstream(upstream));
  if (overview.checkpoints) {
    const { keep_days, max_file_bytes, exclude } = overview.checkpoints;
    const but = exclude.length > 0 ? `, but not ${exclude.join(" ")}` : "";
    add("checkpoints", `kept ${keep_days} days, of files up to ${max_file_bytes} bytes${but}`);
  }
  for (const { name, host, text } of overview.exports ?? []) {
    add("export", `${name}: traces → ${host}, ${text ? "with" : "without"} text`);
  }
  return lines.join("\n");
}
