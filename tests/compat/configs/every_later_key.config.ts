// Every key and exported type that c46b235 added. Never change it to follow the code.
import type {
  About,
  ActivityRecord,
  Config,
  Fleet,
  Guard,
  GuardedSession,
  GuardEvent,
  Launch,
  NewPing,
  ParseLine,
  Reader,
  Sink,
  SinkContext,
  SinkEvent,
  SinkFunction,
  SinkPing,
  Tool,
  TraceExport,
} from "../../../config/agent-watcher.d.ts";

const secret = { env: "TOKEN" };
const url = { env: "HOOK_URL" };
const plain = { recipient: "bob", type: "INFO" } as const;
const about: About = {
  session: "s",
  repo: "acme/api",
  branch: "main",
  commit: "abc1234",
  path: "/a",
};
const greeting: NewPing = { ...plain, payload: "hello", about };

const run: SinkFunction = (ping: SinkPing, { signal, secret }: SinkContext) =>
  [ping.ts, ping.id, ping.sentinel, ping.source, ping.choices, ping.about, signal, secret].length;
const sinks: Record<string, Sink> = {
  phone: {
    inbox: "human",
    ntfy: "https://ntfy.example.com/alerts",
    replies: "https://ntfy.example.com/answers",
    secret,
    reply_secret: { file: "~/token" },
    when: ({ body, event, priority }: SinkEvent) => body.to && event !== "INFO" && priority,
  },
  screen: { inbox: "human", desktop: true, when: `{{ eq .priority "urgent" }}` },
  team: { inbox: "human", slack: url },
  guild: { inbox: "human", discord: url },
  relay: { inbox: "human", webhook: "https://relay.example.com/in", secret },
  diary: { inbox: "human", file: "~/diary.txt" },
  own: { inbox: "human", run, secret },
};

const fleet: Fleet = {
  nats: ["tls://hub.example.com:4222"],
  secret,
  inboxes: ["bob"],
  tls: { ca: "~/ca.pem", cert: "~/cert.pem", key: "~/key.pem" },
  replicas: 1,
  max_bytes: 2 ** 30,
};

const LAUNCHED = ["claude", "codex", "gemini", "qwen", "copilot", "opencode"] as const;
const launch = (agent: Launch["agent"]): Launch => ({
  agent,
  folders: ["~/src"],
  args: ["--model", "small"],
  max_per_hour: 2,
  timeout_minutes: 5,
  when: ({ from }) => from !== "stranger",
  report_to: "human",
  pass_env: ["TOKEN"],
});

const TOOLS: Tool[] = [
  "read",
  "write",
  "edit",
  "search",
  "web",
  "agent",
  "plan",
  "ask",
  "mcp",
  "other",
];
const isDear = ({ cost_usd, total_tokens, prompts, tool_calls, model }: GuardedSession) =>
  model && cost_usd + total_tokens + prompts + tool_calls > 1e9;
const guards: Guard[] = [
  { tool: "shell", command: ["make test"], action: "allow" },
  { tool: "shell", command: "make ruin", action: "deny", reason: "Not the ruin." },
  { path: ["**/.env"], action: "deny", when: `{{ eq .agent "claude" }}` },
  {
    tool: TOOLS,
    when: ({ body }: GuardEvent) => body.paths.includes(body.cwd) && isDear(body.session),
    action: "ask",
    recipient: "human",
    timeout_seconds: 30,
  },
];

const out: TraceExport = {
  url: "https://traces.example.com",
  headers: { "X-Team": "api", Authorization: secret },
  text: true,
  since: "2026-05-06",
};

const parse: ParseLine = (text, { path }): ActivityRecord => ({
  session: path,
  kind: "note",
  text,
});
const kiln: Reader = { files: ["~/kiln/*.log"], parse };
const LOGGED = [
  ...LAUNCHED,
  ...["cursor", "droid", "cline", "roo", "kilo", "amp", "goose", "pi", "kimi", "aider"],
];

export default {
  agent: "foreman",
  inbox_dir: "~/pings",
  state_dir: "~/state",
  sources: {
    webhook: {
      listen: "127.0.0.1:0",
      routes: {
        "/about": { ...plain, payload: "fixed", about: { branch: "{{ .ref }}" } },
        "/computed": { ...plain, payload: "computed", about: () => about },
      },
    },
    custom: { greeter: ({ emit }) => emit(greeting) },
    agents: {
      rules: [
        { ...plain, on: "spend", usd: 5, per: "session", about },
        { ...plain, on: "spend", usd: 50, per: "day" },
        { ...plain, on: "quota", percent: 90 },
      ],
    },
  },
  sinks,
  fleet,
  delivery: {
    unmatched: "wait",
    launch: Object.fromEntries(LAUNCHED.map((agent) => [`for-${agent}`, launch(agent)])),
  },
  guards,
  activity: {
    export: { out },
    folders: Object.fromEntries(LOGGED.map((agent) => [agent, [`~/logs/${agent}`]])),
    git: true,
    listen: "127.0.0.1:4318",
    readers: { kiln, plain: { files: "~/records.jsonl" } },
    shell: { bash: "~/.bash_history", zsh: ["~/.zsh_history"], fish: "~/fish_history" },
    upstreams: { gateway: "https://llm.example.com" },
  },
  checkpoints: { keep_days: 7, max_file_bytes: 100_000, exclude: ["dist/**"] },
} satisfies Config;
