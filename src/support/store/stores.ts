// Everything that we keep on disk. `scripts/deno task stores` makes the table in docs/reliability.md
// from this one. Code that the hook or `status --line` loads repeats its own path and version, to
// save them this module, and a test holds it to the table.

export interface Store {
  /** Inside `state_dir`, unless it begins with `<` or `~`. A folder's ends with a slash. */
  path: string;
  /** A change of format raises it, and comes with a migration. */
  version?: number;
  /** Where the version is written or, with no version, why it needs none. */
  format: string;
  ifDeleted: string;
}

export const STORES = {
  inboxes: {
    path: "<inbox_dir>/*.inbox",
    format: "Fixed",
    ifDeleted: "The pings are gone",
  },
  receipts: {
    path: "<inbox_dir>/*.receipts",
    version: 1,
    format: "`v` in each line",
    ifDeleted: "Every ping is new again",
  },
  index: {
    path: "index/",
    version: 4,
    format: "the file name",
    ifDeleted: "It is rebuilt",
  },
  deliveries: {
    path: "deliveries/",
    version: 1,
    format: "the file name",
    ifDeleted: "A repeat may ping again",
  },
  drops: {
    path: "drops/",
    version: 1,
    format: "the file name",
    ifDeleted: "A repeat may ping again",
  },
  subjects: {
    path: "subjects/",
    version: 1,
    format: "the file name",
    ifDeleted: "A late delivery may ping again, and a merge misses the older pings",
  },
  failed: {
    path: "failed/",
    version: 1,
    format: "`v` in the first line",
    ifDeleted: "Those requests cannot be replayed",
  },
  bodies: {
    path: "bodies/",
    format: "Plain bodies",
    ifDeleted: "Those `sentinel` paths lead nowhere",
  },
  sinks: {
    path: "sinks/",
    version: 1,
    format: "the file name",
    ifDeleted: "Each sink starts from now, and buttons already sent stop working",
  },
  delivery: {
    path: "delivery/",
    version: 1,
    format: "`v` in each file",
    ifDeleted: "The count of wake-ups starts over, and an idle Codex waits for its next prompt",
  },
  askers: {
    path: "askers/",
    format: "Empty files, which are only locked",
    ifDeleted: "A question whose hook was killed takes an answer until its deadline",
  },
  guards: {
    path: "~/.local/state/agent-watcher/guards/",
    version: 1,
    format: "`v` in each file",
    ifDeleted: "No [guard](guards.md) holds under a broken config, until it has loaded again",
  },
  commits: {
    path: "commits/",
    version: 1,
    format: "`v` in each file",
    ifDeleted: "Commits that the journal had not yet taken in are nobody's",
  },
  launch: {
    path: "launch/",
    version: 1,
    format: "`v` in each JSON file",
    ifDeleted:
      "The count of runs starts over, and each ping that still wants an answer gets one more",
  },
  checkpoints: {
    path: "checkpoints/",
    version: 2,
    format: "`user_version` of its database",
    ifDeleted: "Those turns cannot be rewound, and `explain` forgets them",
  },
  restored: {
    path: "restored/",
    format: "The client's own",
    ifDeleted: "It is written again at the next `resume`",
  },
  shares: {
    path: "<repository>/refs/agent-watcher/sessions/",
    version: 1,
    format: "`version` in each JSON file",
    ifDeleted: "That [share](sharing.md) is gone",
  },
  hookSpool: {
    path: "hook-spool/",
    version: 1,
    format: "`version` in each line",
    ifDeleted: "Hook events that were not yet taken in are gone",
  },
  hookRaw: {
    path: "hook-raw/",
    version: 1,
    format: "`version` in each file's first line",
    ifDeleted: "Those tool calls come from the client's log alone",
  },
  hookShortcut: {
    path: "hook-shortcut/",
    version: 1,
    format: "the first line of each `terms`",
    ifDeleted: "The next full hook writes it again",
  },
  hookLog: {
    path: "hook.log",
    format: "Plain text",
    ifDeleted: "The faults of earlier hooks are forgotten",
  },
  journal: {
    path: "journal.db",
    version: 8,
    format: "`user_version`, by [migrations](journal-schema.md#versions)",
    ifDeleted: "It is rebuilt from the logs that still exist",
  },
  fleet: {
    path: "fleet/",
    version: 1,
    format: "the file name, and `v` in `hosts.json`",
    ifDeleted:
      "Open pings are [sent](fleet.md) again, and arrive once. Receipts of earlier ones no longer go back",
  },
  exports: {
    path: "exports/",
    version: 1,
    format: "the file name",
    ifDeleted: "Every span is [sent](traces.md) again, with the same ids",
  },
  priceList: {
    path: "price_list.jsonl",
    version: 1,
    format: "`v` in the first line",
    ifDeleted: "The built-in [prices](costs.md#refreshing-them) apply",
  },
  prices: {
    path: "prices.json",
    format: "A cache",
    ifDeleted: "It is written again",
  },
  rules: {
    path: "rules/",
    version: 1,
    format: "the file name",
    ifDeleted: "A rule pings again about the states that still last, and its older pings stay open",
  },
  pullRequests: {
    path: "pull-requests/",
    version: 1,
    format: "`user_version` of its database",
    ifDeleted:
      "Branches are followed anew from now, and the `sentinel` of a failed check leads nowhere",
  },
  dashboard: {
    path: "dashboard.json",
    version: 1,
    format: "`v`",
    ifDeleted: "Browsers need the dashboard's link again",
  },
  statusLine: {
    path: "status-line/",
    format: "A cache",
    ifDeleted: "It is written again",
  },
  quota: {
    path: "quota/",
    version: 1,
    format: "`version` in each file",
    ifDeleted: "The next report of a client replaces it",
  },
  health: {
    path: "health/",
    version: 1,
    format: "`v` in each file",
    ifDeleted: "The collector writes it again within a minute",
  },
  undo: {
    path: "<settings file>.agent-watcher.undo",
    version: 1,
    format: "`version`",
    ifDeleted: "`disconnect` cannot put back what `connect` wrote over",
  },
  plugins: {
    path: "~/.local/share/agent-watcher/plugins/",
    version: 1,
    format: "`v` in each file",
    ifDeleted: "`disconnect` cannot put back what that plugin wrote over",
  },
} as const satisfies Record<string, Store>;

/** Where a store of `state_dir` is, or a file inside it. */
export function storePath(stateDir: string, { path }: Store, ...inside: string[]): string {
  return [stateDir, path.replace(/\/$/, ""), ...inside].join("/");
}
