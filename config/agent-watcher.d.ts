// Types for collector.config.ts. `agent-watcher init` writes this file, and brings it up to date.

export type SessionStatus = "starting" | "working" | "awaiting_input" | "idle" | "error" | "ended";

/** `INFO` is open until shown. The other two stay open until answered. */
export type PingType = "INFO" | "NEEDS-RESPONSE" | "ACK-REQUEST";

/** An urgent ping comes first, and also reaches an agent between its tool calls. */
export type Priority = "normal" | "urgent";

/** How an event becomes a ping. */
export interface PingRule<Event> {
  /** The inbox to write to, or several. */
  recipient: Computed<string | readonly string[], Event>;
  type: Computed<PingType, Event>;
  /** @default "normal" */
  priority?: Computed<Priority, Event>;
  /** The ping's text. */
  payload?: Computed<string, Event>;
  /** The ping's text as a Go template, such as `push to {{ .repo }}`. */
  payload_template?: string;
  /** Decides which session gets the ping. Each value is a template, and goes over the sender's. */
  about?: About | ((event: Event) => About | null | void | Promise<About | null | void>);
  /** Only events that pass become pings. A string is a template that must print `true`. */
  when?: string | ((event: Event) => unknown);
  /** A newer ping with the same subject closes the older open ones. A string is a template. */
  subject?: string | ((event: Event) => string | null | void | Promise<string | null | void>);
  /** A condition like `when`. If it holds, the subject's open pings close and none is written. */
  withdraw?: string | ((event: Event) => unknown);
  /** When the ping closes by itself: a duration such as `2h`, or a time. A string is a template. */
  expires?:
    | string
    | ((event: Event) => string | Date | null | void | Promise<string | Date | null | void>);
}

/** Where a secret is kept. The config never holds the secret itself. */
export type Secret = { env: string } | { file: string };

export interface ForgeHost {
  kind: "github" | "gitlab" | "gitea" | "forgejo";
  /** By default, where that kind of forge has its API on this host, over HTTPS. */
  api?: string;
  /** Its token. By default, that of `gh`, `glab` or `tea`. */
  secret?: Secret;
}

/** Follows the branches that sessions push, and tells them what stands in the way of a merge. */
export interface PullRequests {
  /** What pings an agent. @default all four */
  on?: readonly ("checks" | "reviews" | "comments" | "conflicts")[];
  /** Quiet branches are polled less often. @default 30 */
  interval_seconds?: number;
  /** After this many failures of one check with no green between, the agent is left alone. @default 3 */
  max_rounds?: number;
  /** Who hears of that, and of a pull request that is green and approved. @default "human" */
  report_to?: string;
  /** Posts an agent's answer where the comment was made. @default false */
  reply?: boolean;
  /** Logins whose feedback reaches an agent, besides those who may write to the repository. */
  trust?: readonly string[];
  /** By a remote's host, with no port. The well-known ones, and those that `gh`, `glab` or `tea` is logged in to, need no entry. */
  hosts?: Record<string, ForgeHost>;
  /** The inbox to write to. @default the config's `agent` */
  recipient?: string;
  /** Only events that pass become pings. A string is a template that must print `true`. */
  when?: string | ((event: PullRequestEvent) => unknown);
}

export type SenderName =
  | "github"
  | "gitea"
  | "forgejo"
  | "gitlab"
  | "standard-webhooks"
  | "svix"
  | "alertmanager"
  | "grafana"
  | "sentry"
  | "slack"
  | "stripe"
  | "uptime-kuma";

export interface Route {
  /** The inbox to write to, or several. */
  recipient: Computed<string | readonly string[], WebhookEvent>;
  type: Computed<PingType, WebhookEvent>;
  /** @default "normal" */
  priority?: Computed<Priority, WebhookEvent>;
  /** The ping's text. */
  payload?: Computed<string, WebhookEvent>;
  /** The ping's text as a Go template, such as `push to {{ .repo }}`. */
  payload_template?: string;
  /** Decides which session gets the ping. Each value is a template, and goes over the sender's. */
  about?: About | ((event: WebhookEvent) => About | null | void | Promise<About | null | void>);
  /** Only events that pass become pings. A string is a template that must print `true`. */
  when?: string | ((event: WebhookEvent) => unknown);
  /** A newer ping with the same subject closes the older open ones. A string is a template. */
  subject?:
    | string
    | ((event: WebhookEvent) => string | null | void | Promise<string | null | void>);
  /** A condition like `when`. If it holds, the subject's open pings close and none is written. */
  withdraw?: string | ((event: WebhookEvent) => unknown);
  /** When the ping closes by itself: a duration such as `2h`, or a time. A string is a template. */
  expires?:
    | string
    | ((event: WebhookEvent) => string | Date | null | void | Promise<string | Date | null | void>);
  /** Who posts here. It sets the proof, the event name, the delivery id and a default payload. */
  sender?: SenderName;
  /** The sender's signing secret, or a bearer token where there is no sender. A list rotates. */
  secret?: Secret | readonly Secret[];
  /** Lets a route with no secret take requests that came through a tunnel or proxy. */
  public?: boolean;
  /** The sender's events to take. `"issues"` takes every action, `"issues.opened"` one. */
  events?: readonly string[];
  /** How to read a request. A `sender` knows its own. @default "json" */
  body?: "json" | "form" | "text";
  /** @default 1 MiB, or 25 MiB with a `sender` */
  max_body_bytes?: number;
  /** Saves each body to a file for 7 days, and names it in the ping's `sentinel`. */
  keep_body?: boolean;
  /** Requests with the same key give one ping. A string is a template. */
  dedupe_key?: string | ((event: WebhookEvent) => DedupeKey | Promise<DedupeKey>);
  /** Past this rate, requests get a 429. */
  rate_limit?: {
    requests: number;
    /** @default 60 */
    per_seconds?: number;
  };
}

export interface WebhookSource {
  /** Only 127.0.0.0/8, `[::1]` or `localhost`. @default "127.0.0.1:18790" */
  listen?: string;
  /** The limit for routes that set none. */
  max_body_bytes?: number;
  /** By path, which starts with `/` and matches exactly. */
  routes: Record<string, Route>;
}

export interface DropFolderSource {
  /** @default "~/Nyx/workspace/incoming" */
  path?: string;
  /** How often to look even with no event from the file system. @default 30 */
  poll_fallback_seconds?: number;
}

export interface AgentRule {
  /** The inbox to write to, or several. */
  recipient: Computed<string | readonly string[], AgentEvent>;
  type: Computed<PingType, AgentEvent>;
  /** @default "normal" */
  priority?: Computed<Priority, AgentEvent>;
  /** The ping's text. */
  payload?: Computed<string, AgentEvent>;
  /** The ping's text as a Go template, such as `push to {{ .repo }}`. */
  payload_template?: string;
  /** Decides which session gets the ping. Each value is a template, and goes over the sender's. */
  about?: About | ((event: AgentEvent) => About | null | void | Promise<About | null | void>);
  /** Only events that pass become pings. A string is a template that must print `true`. */
  when?: string | ((event: AgentEvent) => unknown);
  /** A newer ping with the same subject closes the older open ones. A string is a template. */
  subject?: string | ((event: AgentEvent) => string | null | void | Promise<string | null | void>);
  /** A condition like `when`. If it holds, the subject's open pings close and none is written. */
  withdraw?: string | ((event: AgentEvent) => unknown);
  /** When the ping closes by itself: a duration such as `2h`, or a time. A string is a template. */
  expires?:
    | string
    | ((event: AgentEvent) => string | Date | null | void | Promise<string | Date | null | void>);
  /** A session's state, `unanswered` for a ping that waits, `spend` or `quota`. */
  on:
    | "starting"
    | "working"
    | "awaiting_input"
    | "idle"
    | "error"
    | "ended"
    | "unanswered"
    | "spend"
    | "quota";
  /** How long that must last. It pings once each time. @default 0 */
  after_seconds?: number;
  /** For `spend`: the cost at which it pings. */
  usd?: number;
  /** For `spend`: that of one session, or of all agents today. @default "session" */
  per?: "session" | "day";
  /** For `quota`: the used share of a rate-limit window at which it pings. */
  percent?: number;
}

/** Follows one inbox, and passes each ping on. */
export interface Sink {
  /** The inbox to follow. */
  inbox: string;
  /** A topic's URL, for a phone. */
  ntfy?: string | Secret;
  /** With `ntfy`: a second topic. Questions then have buttons, which publish to it. */
  replies?: string | Secret;
  /** A notification on this machine. */
  desktop?: true;
  /** Where an incoming webhook's URL is kept. */
  slack?: Secret;
  /** Where a webhook's URL is kept. */
  discord?: Secret;
  /** Gets each ping as JSON. */
  webhook?: string | Secret;
  /** Gets each ping as a line. `{date}` is the ping's day, in UTC. */
  file?: string;
  /** Is called with each ping. */
  run?: SinkFunction;
  /** Only pings that pass are sent. A string is a template that must print `true`. */
  when?: string | ((event: SinkEvent) => unknown);
  /** For `ntfy`, a token or `user:password`. For `webhook`, the `whsec_` key that signs. */
  secret?: Secret;
  /** A login that may only write to `replies`. It goes into each button, where readers see it. */
  reply_secret?: Secret;
}

/** Carries pings between hosts, through NATS JetStream. */
export interface Fleet {
  /** The servers. `tls://` demands TLS. */
  nats: string | readonly string[];
  /** A token, `user:password`, an NKey seed or a .creds file. */
  secret?: Secret;
  /** Those that live on this host. @default its `agent` */
  inboxes?: readonly string[];
  /** With this, even empty, TLS is demanded. */
  tls?: {
    /** A PEM file, where the system does not trust the server. */
    ca?: string;
    /** This host's certificate, where the server asks for one. */
    cert?: string;
    key?: string;
  };
  /** For streams that do not exist yet. @default 3 on a cluster, and else 1 */
  replicas?: number;
  /** How much the hub holds for absent hosts, set when its stream is made. @default 1 GiB */
  max_bytes?: number;
}

export interface Launch {
  /** The client to start. Only its own sessions are resumed. */
  agent: "claude" | "codex" | "gemini" | "qwen" | "copilot" | "opencode";
  /** It runs only in these, or beneath them. The first is for pings that are about nothing. */
  folders: readonly string[];
  /** Added to the client's command line. Nobody is there to approve a tool, so allow it here. */
  args?: readonly string[];
  /** Starts, failed ones too. Past it, pings wait. @default 6 */
  max_per_hour?: number;
  /** Then the run's whole process group is ended. @default 30 */
  timeout_minutes?: number;
  /** Only pings that pass get a run. A string is a template that must print `true`. */
  when?: string | ((event: SinkEvent) => unknown);
  /** Who hears of a run that gave no answer, where the sender has no inbox, as with a webhook. */
  report_to?: string;
  /** Variables that a run gets although they are among the collector's secrets. */
  pass_env?: readonly string[];
}

/** The journal's names for tools, which are the same for every agent. */
export type Tool =
  | "shell"
  | "read"
  | "write"
  | "edit"
  | "search"
  | "web"
  | "agent"
  | "plan"
  | "ask"
  | "mcp"
  | "other";

export interface Guard {
  /** @default any */
  tool?: Tool | readonly Tool[];
  /** A glob for any one command of a shell line, such as `git push*--force*`. */
  command?: string | readonly string[];
  /** A glob for a file that a tool or a redirection touches, such as `.env` or `src/**`. */
  path?: string | readonly string[];
  /** The guard holds only for calls that pass. A string is a template that must print `true`. */
  when?: string | ((event: GuardEvent) => unknown);
  /** `deny` beats `ask`, which beats `allow`. */
  action: "deny" | "ask" | "allow";
  /** Told to the agent that is denied, or the person who is asked. */
  reason?: string;
  /** For `ask`: the inbox of the person to ask. */
  recipient?: string;
  /** For `ask`: with no answer by then, it denies. @default 120 */
  timeout_seconds?: number;
}

/** Sends sessions, turns, tool calls and pings as OTLP traces. */
export interface TraceExport {
  /** An OTLP/HTTP endpoint. `/v1/traces` is added unless it ends so. */
  url: string;
  headers?: Record<string, string | Secret>;
  /** By default JSON, and protobuf for a receiver that answers JSON with a 415. */
  protocol?: "http/json" | "http/protobuf";
  /** Whether prompts, replies, commands, outputs and payloads go too, masked. @default false */
  text?: boolean;
  /** Leaves out what is older than this date. By default all history is sent. */
  since?: string;
}

/** US dollars for a million tokens. */
export interface ModelPrice {
  input: number;
  output: number;
  /** @default the `input` price */
  cache_read?: number;
  /** @default the `input` price */
  cache_write?: number;
  /** @default the `cache_write` price */
  cache_write_1h?: number;
}

/** Follows an agent's log files. */
export interface Reader {
  /** Paths or globs. Their rotated copies are found too. */
  files: string | readonly string[];
  /** With none, each line is a record in JSON. */
  parse?: ParseLine;
}

export interface Config {
  /** This host's name, and the inbox that its sessions read by default. */
  agent: string;
  /** @default "~/Nyx/workspace/pings" */
  inbox_dir?: string;
  /** Keep it out of synced folders. @default "~/.local/state/agent-watcher" */
  state_dir?: string;
  /** Where pings come from. It may be empty. */
  sources: {
    pull_requests?: PullRequests;
    webhook?: WebhookSource;
    drop_folder?: DropFolderSource;
    /** Your own sources, by name. */
    custom?: Record<string, CustomSource>;
    /** Pings about agents and their pings. */
    agents?: {
      rules: readonly AgentRule[];
    };
  };
  /** Where pings go besides to agents, by name. */
  sinks?: Record<string, Sink>;
  fleet?: Fleet;
  delivery?: {
    /** Who gets a ping when no live session fits what it is about. @default "anyone" */
    unmatched?: "anyone" | "wait";
    /** For each inbox. Past it, pings wait for the next prompt; 0 never wakes. @default 30 */
    max_wakes_per_hour?: number;
    /** By inbox: what to start when a ping that wants an answer has no fitting live session. */
    launch?: Record<string, Launch>;
  };
  /** What agents may not do, must ask for, or need not ask for. */
  guards?: readonly Guard[];
  /** With this, even empty, the collector keeps the journal current. */
  activity?: {
    /** `metadata` stores no text at all. @default "full" */
    capture?: "full" | "metadata";
    /** Projects to skip: folders, globs, or bare project names. */
    exclude?: readonly string[];
    /** By a name of your choice: where to send OTLP traces. */
    export?: Record<string, TraceExport>;
    /** By agent, its own folders to read besides the usual one: other accounts, or copies from other machines. */
    folders?: {
      claude?: readonly string[];
      codex?: readonly string[];
      gemini?: readonly string[];
      qwen?: readonly string[];
      copilot?: readonly string[];
      opencode?: readonly string[];
      cursor?: readonly string[];
      droid?: readonly string[];
      cline?: readonly string[];
      roo?: readonly string[];
      kilo?: readonly string[];
      amp?: readonly string[];
      goose?: readonly string[];
      pi?: readonly string[];
      kimi?: readonly string[];
      aider?: readonly string[];
    };
    /** Reads your commits in the repositories where sessions ran. @default false */
    git?: boolean;
    /** Takes records at `/ingest`, and OTLP. Loopback only, such as `127.0.0.1:4318`. Off by default. */
    listen?: string;
    /** By model name. They win over the built-in prices. */
    prices?: Record<string, ModelPrice>;
    /** By an agent's name: log files of its own to follow. */
    readers?: Record<string, Reader>;
    /** Reads your shell history: `true` for the usual files, or by shell its path. @default false */
    shell?: boolean | {
      bash?: string | readonly string[];
      zsh?: string | readonly string[];
      fish?: string | readonly string[];
    };
    /** By name, where `/proxy/NAME/…` goes. `anthropic`, `openai` and `google` are built in. */
    upstreams?: Record<string, string>;
  };
  /** With this, even empty, each turn's changes are kept for `rewind` and `explain`. */
  checkpoints?: {
    /** Older checkpoints are deleted, with what `explain` knows from them. @default 30 */
    keep_days?: number;
    /** A larger file is not stored, and no rewind touches it. @default 5 MiB */
    max_file_bytes?: number;
    /** Files not to store, besides those that git ignores. Written as in a `.gitignore`. */
    exclude?: readonly string[];
  };
}

/** One thing that an agent did, as a reader's `parse` returns it. */
export interface ActivityRecord {
  /** @default the reader's name */
  agent?: string;
  session: string | number;
  kind: "prompt" | "reply" | "tool" | "usage" | "state" | "note";
  /** A record whose `id` was seen in that session is not counted again. */
  id?: string | number;
  /** ISO 8601, or seconds or milliseconds since 1970. @default when the file was last written */
  ts?: string | number | Date;
  cwd?: string;
  /** The session that this one is a subagent of. */
  parent?: string | number;
  text?: string;
  tool?: string;
  call_id?: string;
  input?: unknown;
  output?: unknown;
  outcome?: "ok" | "error" | "denied";
  duration_ms?: number;
  model?: string;
  response_id?: string;
  /** Uncached. The four counts do not overlap. */
  input_tokens?: number;
  output_tokens?: number;
  cache_read_tokens?: number;
  cache_write_tokens?: number;
  status?: "starting" | "working" | "awaiting_input" | "idle" | "error" | "ended";
}

/** Turns one line of a log into records. `path` lacks what rotation adds, such as `.1.gz`. */
export type ParseLine = (
  line: string,
  file: { path: string },
) => ActivityRecord | readonly ActivityRecord[] | undefined | null | void;

/** The session that makes a call. Its subagents' work counts as its own. */
export interface GuardedSession {
  id: string;
  agent: string;
  /** So far, by its log. 0 while none of its requests has a price. */
  cost_usd: number;
  total_tokens: number;
  prompts: number;
  tool_calls: number;
  model: string | null;
  project: string | null;
  branch: string | null;
}

/** What a guard's `when` is given. Templates see `body`. */
export interface GuardEvent {
  body: {
    agent: string;
    project: string;
    cwd: string;
    /** The journal's name for the tool, such as `shell`. */
    tool: string;
    /** The agent's own, such as `Bash` or `mcp__github__merge_pull_request`. */
    tool_name: string;
    /** As the agent gave it. */
    // deno-lint-ignore no-explicit-any
    input: any;
    /** The whole command line. Empty for another tool. */
    command: string;
    /** The files that a tool other than the shell names, made absolute. */
    paths: string[];
    session: GuardedSession;
  };
}

/** What `when` of `sources.pull_requests` is given. A template sees `body`. */
export interface PullRequestEvent {
  event: "checks" | "review" | "comment" | "conflict";
  body: {
    /** The same as `event`. */
    event: string;
    /** `host/owner/name` */
    repo: string;
    branch: string;
    commit: string;
    /** These three are 0, empty and false for a branch with no pull request. */
    number: number;
    title: string;
    draft: boolean;
    url: string;
    /** The name of the check that failed. It is asked about each. */
    check: string;
    /** Who wrote the review or comment, and what. */
    author: string;
    text: string;
  };
}

/** What an agent rule's functions are given. Templates see `body`. */
export interface AgentEvent {
  /** The session, as `status --json` prints it; for `unanswered`, the ping; for a day's `spend`, its totals; for `quota`, the window. */
  // deno-lint-ignore no-explicit-any
  body: any;
  /** The rule's `on`. */
  event: string;
}

/** What a ping is about, which decides the session that gets it. */
export interface About {
  /** A session's id. */
  session?: string;
  /** `host/owner/name`. Any spelling of a remote, or `owner/name`, is taken too. */
  repo?: string;
  branch?: string;
  /** A commit's id, whole or shortened. */
  commit?: string;
  /** A folder or file on this machine, starting with `/` or `~/`. */
  path?: string;
}

/** One line of an inbox. */
export interface SinkPing {
  ts: string;
  /** The same on a repeat. */
  id: string;
  from: string;
  to: string;
  type: PingType;
  priority: Priority;
  payload: string;
  sentinel?: string;
  source?: string;
  choices?: string[];
  about?: About;
}

/** What a sink's `when` is given: the ping, which is also `body`, as for a route or a rule. */
export interface SinkEvent extends SinkPing {
  body: SinkPing;
  event: PingType;
}

export interface SinkContext {
  /** Aborts when the function has taken too long. */
  signal: AbortSignal;
  /** The value of the sink's `secret`. */
  secret?: string;
}

/** One that throws gets the same ping again, unless the error has `permanent: true`. */
export type SinkFunction = (ping: SinkPing, context: SinkContext) => unknown;

/** A value, or a function (sync or async) that computes it for each event. */
export type Computed<Value, Event> = Value | ((event: Event) => Value | Promise<Value>);

/** What a route's functions are given. */
export interface WebhookEvent {
  /** Parsed as the route's `body` says. A whole number past 2^53 is a string of its digits. */
  // deno-lint-ignore no-explicit-any
  body: any;
  /** By lower-case name. */
  headers: Record<string, string>;
  query: Record<string, string>;
  /** The sender's name for the event, such as `workflow_run.completed`. Empty with no `sender`. */
  event: string;
}

/** With no key, an event is never taken for a repeat. */
export type DedupeKey = string | number | null | undefined;

export interface NewPing {
  recipient: string | readonly string[];
  type: PingType;
  payload: string;
  priority?: Priority;
  /** The path of a file with more. */
  sentinel?: string;
  /** Decides which session gets it. */
  about?: About;
  /** A newer ping with the same subject closes the older open ones in that inbox. */
  subject?: string;
  /** When it closes by itself: a duration such as `2h`, or a time with a zone. */
  expires?: string | Date;
  /** Emits with the same key give one ping, also across a restart. */
  dedupe_key?: DedupeKey;
}

export interface SourceContext {
  /** Resolves once the ping is on disk. */
  emit(ping: NewPing): Promise<void>;
  /** Closes the open pings of a subject, and resolves once that is on disk. */
  withdraw(what: { recipient: string | readonly string[]; subject: string }): Promise<void>;
  /** Aborts when the collector stops, or loads a new config. */
  signal: AbortSignal;
}

/** Runs until `signal` aborts. One that throws is started again, with back-off. */
export type CustomSource = (context: SourceContext) => Promise<void> | void;
