// The dashboard on a crowded machine.
/// <reference lib="dom" />
import type { Page } from "playwright-core";
import { toJsonLine } from "../../src/pings/inbox/json_line.ts";
import { sendPing } from "../../src/pings/inbox/inbox_writer.ts";
import { createPing, type PingRequest } from "../../src/pings/inbox/ping.ts";
import { createReceipt } from "../../src/pings/inbox/receipt.ts";
import { inTransaction } from "../../src/support/store/database.ts";
import { launchChromium } from "../../tests/outside/browser/chromium.ts";
import { startDashboard } from "../../tests/support/dashboard.ts";
import { Home } from "../../tests/support/home.ts";
import { SeededJournal } from "../../tests/support/seeded_journal.ts";
import { alternate, figure, millisecondsOf } from "./measure.ts";

const SESSIONS = 10_000;
const LIVE_SESSIONS = 20;
const STEPS_EACH = 20;
const LONG_STEPS = 5000;
const INBOXES = 10;
const PINGS = 100_000;
const DAYS = 90;

const PAGES = {
  "Now": "",
  "Pings": "pings",
  "Sessions": "sessions",
  "Sessions, the last page": `sessions?page=${SESSIONS / 50}`,
  "Search, a word in every session": "sessions?q=refund",
  "Timeline, the first page": "sessions/s0",
  "Timeline, the latest page": "sessions/s0?page=latest",
  "Costs, 30 days": "costs",
  "Costs, all of it by model": "costs?since=1y&stack=model",
};

function addSession(journal: SeededJournal, index: number): void {
  const id = `s${index}`;
  const isLive = index < LIVE_SESSIONS;
  const last_at = Date.now() - (isLive ? 0 : Math.round(index / SESSIONS * DAYS * 86_400_000));
  const steps = index === 0 ? LONG_STEPS : STEPS_EACH;
  journal.session(id, {
    agent: index % 3 ? "claude" : "codex",
    project: `project-${index % 40}`,
    status: isLive ? "working" : "ended",
    started_at: last_at - steps * 1000,
    status_at: last_at,
    last_at,
  });
  const output = "a line of a tool's output\n".repeat(20);
  const result = { tool: "shell", outcome: "ok", output };
  for (let step = 0; step < steps; step++) {
    const at = last_at - (steps - step) * 1000;
    if (step % 10 === 0) journal.event(id, "prompt", `Make refund ${index} safe to retry`, { at });
    else journal.event(id, "tool", `make step-${step}`, { at, ...result });
    if (step % 2 === 0) journal.usage(id, { at });
  }
}

function draftFor(inbox: number, payload: string): PingRequest {
  return { from: "ci", to: `agent-${inbox}`, type: "INFO", priority: "normal", payload };
}

function crowd(home: Home): void {
  home.configure();
  using journal = new SeededJournal(home.stateDir);
  inTransaction(journal.db, () => {
    for (let index = 0; index < SESSIONS; index++) addSession(journal, index);
  });
  for (let inbox = 0; inbox < INBOXES; inbox++) {
    const pings = Array.from(
      { length: PINGS / INBOXES },
      (_, n) => createPing(draftFor(inbox, `Build ${n} failed`)),
    );
    const receipts = pings.filter((_, n) => n % 10).map((ping) => createReceipt(ping, "shown", {}));
    home.write(`pings/agent-${inbox}.inbox`, pings.map(toJsonLine).join(""));
    home.write(`pings/agent-${inbox}.receipts`, receipts.map(toJsonLine).join(""));
  }
}

/** From a ping's append until the open page shows it. */
async function liveUpdate(home: Home, page: Page): Promise<number> {
  const payload = crypto.randomUUID();
  const shown = page.waitForFunction(
    (text) => document.body.textContent.includes(text),
    payload,
    { polling: 10 },
  );
  const time = await millisecondsOf(() =>
    Promise.all([sendPing(home.inboxDir, draftFor(0, payload)), shown])
  );
  // Past the pause that a page keeps between two updates.
  await page.waitForTimeout(1500);
  return time;
}

export async function benchDashboard(): Promise<void> {
  await using home = new Home();
  crowd(home);
  await home.json(["costs"]);
  const dashboard = await startDashboard(home);
  console.log(
    `Dashboard: ${figure(SESSIONS)} sessions, one of ${figure(LONG_STEPS)} steps, and ${
      figure(PINGS)
    } pings`,
  );
  const first = await millisecondsOf(() => dashboard.get());
  console.log(`    The first page, which indexes every inbox: ${figure(first)} ms`);

  await using browser = await launchChromium(home);
  const page = await browser.newPage();
  await page.goto(dashboard.address);
  for (const [name, path] of Object.entries(PAGES)) {
    const { status } = await dashboard.get(path);
    if (status !== 200) throw new Error(`${name} answered ${status}`);
    const { served, loaded } = await alternate({
      served: () => millisecondsOf(() => dashboard.get(path)),
      loaded: () => millisecondsOf(() => page.goto(dashboard.base + path)),
    });
    console.log(
      `    ${name}: served in ${figure(served)} ms, loaded in Chromium in ${figure(loaded)} ms`,
    );
  }
  await page.goto(`${dashboard.base}pings`);
  const { live } = await alternate({ live: () => liveUpdate(home, page) });
  console.log(`    From a ping's append to the open page: ${figure(live)} ms`);
}
