// A busy machine, all of it invented: for the README's picture, and for tests of the layout.
import { noteQuota } from "../../../src/activity/journal/note_quota.ts";
import { questionOf } from "../../../src/control/approvals/question.ts";
import { toJsonLine } from "../../../src/pings/inbox/json_line.ts";
import { createPing, type PingRequest } from "../../../src/pings/inbox/ping.ts";
import { createReceipt, type Receipt } from "../../../src/pings/inbox/receipt.ts";
import type { Question } from "../../../src/pings/questions/send_question.ts";
import { freePort } from "../../support/dashboard.ts";
import type { Home } from "../../support/home.ts";
import { SeededJournal } from "../../support/seeded_journal.ts";

const MINUTE = 60_000;
const DAY = 24 * 60 * MINUTE;

const MODELS: Record<string, string> = {
  claude: "claude-sonnet-4-6",
  codex: "gpt-5",
  gemini: "gemini-2.5-pro",
};

/** The session that has a timeline. */
export const DETAILED_SESSION = "7c1e90d2-live-0";

/** Agent, project, branch, state, minutes in that state, tool and title. */
const LIVE = [
  [
    "claude",
    "billing",
    "retry-refunds",
    "awaiting_input",
    12,
    "shell",
    "Make refunds safe to retry",
  ],
  [
    "claude",
    "infra",
    "pg-17",
    "awaiting_input",
    0.4,
    "shell",
    "Move the database to PostgreSQL 17",
  ],
  ["claude", "web", "one-page-checkout", "working", 4, "edit", "Put the checkout on one page"],
  ["gemini", "docs", "v3-guide", "working", 7, "read", "Write the upgrade guide for version 3"],
  ["codex", "api", "rate-limits", "working", 3, "edit", "Add a rate limit for each API key"],
  ["claude", "api", "main", "idle", 41, null, "Review the pagination pull request"],
] as const;

const PAST_TITLES = [
  "Speed up the invoice export",
  "Remove the old feature flags",
  "Find why the nightly build is slow",
  "Add an index for the orders query",
  "Update the dependencies",
];

function ago(minutes: number) {
  return Date.now() - Math.round(minutes * MINUTE);
}

function spend(journal: SeededJournal, id: string, agent: string, at: number, size: number) {
  journal.usage(id, {
    at,
    model: MODELS[agent],
    is_sum: 1,
    input_tokens: 21_310 * size,
    output_tokens: 8_170 * size,
    cache_read_tokens: 410_900 * size,
    cache_write_tokens: agent === "claude" ? 18_400 * size : 0,
  });
}

function addLiveSessions(journal: SeededJournal) {
  LIVE.forEach(([agent, project, branch, status, minutes, current_tool, title], index) => {
    const id = `7c1e90d2-live-${index}`;
    journal.session(id, {
      ...{ agent, project, branch, status, current_tool, title },
      cwd: `/srv/${project}`,
      model: MODELS[agent],
      identity: project,
      started_at: ago(minutes + 9),
      status_since: ago(minutes),
      status_at: ago(0),
      last_at: ago(status === "working" ? 0 : minutes),
    });
    spend(journal, id, agent, ago(0), 2 + index);
  });
}

function addTimeline(journal: SeededJournal) {
  let minutes = 21;
  const next = () => ago(minutes -= 0.6);
  const say = (id: string, kind: string, text: string) =>
    journal.event(id, kind, text, { at: next() });
  const run = (id: string, tool: string, text: string, output: string, outcome = "ok") => {
    const duration_ms = tool === "shell" ? 14_200 : 40;
    journal.event(id, "tool", text, {
      at: next(),
      tool,
      tool_name: tool,
      output,
      outcome,
      duration_ms,
    });
  };
  const [main, helper] = [DETAILED_SESSION, `helper@${DETAILED_SESSION}`];
  say(main, "prompt", "A refund that times out is sent twice. Make refunds safe to retry.");
  say(main, "reply", "I will start with how a refund reaches the payment provider.");
  run(main, "search", "createRefund", "src/refunds.ts:41\nsrc/jobs/retry.ts:18");
  run(main, "read", "/srv/billing/src/refunds.ts", "export async function createRefund(order) {");
  journal.session(helper, {
    parent_id: main,
    project: "billing",
    title: "Find the retries",
    started_at: next(),
  });
  say(helper, "prompt", "List every caller that retries a refund.");
  run(helper, "search", "retry\\(", "src/jobs/retry.ts:18");
  say(helper, "reply", "Only the retry job does, up to five times, each with a new request id.");
  run(main, "edit", "/srv/billing/src/refunds.ts", "Changed 12 lines.");
  run(main, "shell", "npm test -- refunds", 'column "idempotency_key" does not exist', "error");
  run(main, "write", "/srv/billing/migrations/0042_refund_keys.sql", "Wrote 4 lines.");
  say(
    main,
    "reply",
    "Each refund now keeps one key across its retries.\nThe tests need the new column, so I will run the migration.",
  );
}

function addHistory(journal: SeededJournal) {
  for (let day = 1; day < 30; day++) {
    const isQuiet = day % 7 === 2 || day % 7 === 3;
    LIVE.slice(0, isQuiet ? 1 : 4 + day % 3).forEach(([agent, project], index) => {
      const id = `${day}f${index}c55a0e-past`;
      const started_at = Date.now() - day * DAY - index * 7 * MINUTE;
      const title = PAST_TITLES[(day + index) % PAST_TITLES.length];
      journal.session(id, { agent, project, title, started_at, cwd: `/srv/${project}` });
      spend(journal, id, agent, started_at, 2 + (day * 5 + index * 3) % 9);
    });
  }
}

function addPings(home: Home) {
  const append = (name: string, record: object) =>
    Deno.writeTextFileSync(`${home.inboxDir}/${name}`, toJsonLine(record), { append: true });
  const stamp = (minutes: number) => new Date(ago(minutes)).toISOString().slice(0, 19) + "Z";
  const add = (minutes: number, pingRequest: Partial<Question>, ...way: Receipt["state"][]) => {
    const usual = { from: "collector", to: "web", type: "INFO", priority: "normal", payload: "" };
    const ping = { ...createPing({ ...usual, ...pingRequest } as PingRequest), ts: stamp(minutes) };
    append(`${ping.to}.inbox`, { ...ping, choices: pingRequest.choices });
    const index = LIVE.findIndex(([, project]) => project === ping.to);
    const rung = ping.about?.commit && "commit";
    way.forEach((state, step) => {
      const answer = state === "responded" ? "Yes: version 2 stays until June." : undefined;
      const via = state === "shown" ? "UserPromptSubmit" : "mcp";
      const origin = {
        agent: LIVE[index][0],
        session: `7c1e90d2-live-${index}`,
        via,
        answer,
        rung,
      };
      append(`${ping.to}.receipts`, {
        ...createReceipt(ping, state, origin),
        ts: stamp(minutes - step - 1),
      });
    });
  };
  Deno.mkdirSync(home.inboxDir);
  const [github, asks] = [{ source: "webhook:/github" }, { type: "NEEDS-RESPONSE" } as const];
  add(
    190,
    { ...github, to: "api", payload: "Pull request 412 opened: Paginate the orders list" },
    "shown",
  );
  add(
    95,
    { ...asks, from: "docs", to: "api", payload: "Does version 2 of the API stay up?" },
    "shown",
    "responded",
  );
  add(
    64,
    { type: "ACK-REQUEST", from: "infra", to: "api", payload: "Staging restarts at 14:00" },
    "shown",
    "acked",
  );
  add(
    5,
    {
      ...github,
      ...asks,
      payload: "CI failed on 9fceb02: checkout.spec.ts timed out",
      about: { commit: "9fceb02" },
    },
    "shown",
  );
  add(18, { ...github, to: "billing", payload: "2 commits pushed to main" }, "shown");
  const guard = {
    name: "guards[0]",
    action: "ask" as const,
    question: { recipient: "me", timeoutSeconds: 600 },
    reason: "It changes production.",
  };
  const text = "terraform apply -target=module.database";
  const place = { cwd: "/srv/infra", folder: "/srv/infra", files: [] };
  const call = {
    agent: "claude",
    tool: "shell" as const,
    toolName: "Bash",
    input: { command: text },
    text,
    ...place,
  };
  add(
    0.4,
    questionOf({
      call,
      session: "7c1e90d2-live-1",
      recipient: guard.question.recipient,
      reason: guard.reason,
      seconds: 600,
    }),
  );
}

function addQuota({ stateDir }: Home) {
  noteQuota({ stateDir }, "claude", [
    { minutes: 300, usedPercent: 72, resetsAt: ago(-65) },
    { minutes: 10_080, usedPercent: 31, resetsAt: ago(-5880) },
  ]);
  noteQuota({ stateDir }, "codex", [{ minutes: 300, usedPercent: 18, resetsAt: ago(-200) }]);
}

/** Fills the home, and starts its collector, which has taken a few webhooks. */
export async function inventDay(home: Home) {
  home.configure(`sources: { drop_folder: { path: "~/incoming" }, webhook: {
    listen: "127.0.0.1:${freePort()}",
    routes: {
      "/github": { recipient: "billing", type: "INFO", payload: ({ body }) => body.text },
      "/alerts": { recipient: "ops", type: "ACK-REQUEST", priority: "urgent", payload: ({ body }) => body.alert.text },
    },
  } },`);
  using journal = new SeededJournal(home.stateDir);
  addLiveSessions(journal);
  addTimeline(journal);
  addHistory(journal);
  addPings(home);
  addQuota(home);
  const collector = await home.collector();
  await collector.post("/github", { text: "Review requested: Round totals in one place" });
  await collector.post("/alerts", { alert: { text: "Disk on db-2 is 91% full" } });
  return collector;
}
