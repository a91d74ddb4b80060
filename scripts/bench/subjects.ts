import { toJsonLine } from "../../src/pings/inbox/json_line.ts";
import { Mailbox } from "../../src/pings/inbox/mailbox.ts";
import { createPing } from "../../src/pings/inbox/ping.ts";
import { BIN, type Home } from "../../tests/support/home.ts";
import { homeWithEmptyInbox, timeOf } from "./commands.ts";
import { TINY } from "./ingest.ts";
import { alternate, millisecondsOf, report, ROUNDS } from "./measure.ts";
import { startOurs } from "./peers.ts";
import { wrk } from "./wrk.ts";

const [FEW, MANY] = [10_000, 100_000];
const SUBJECT = "monitor:api";

function homeWithOneSubject(count: number): Home {
  const home = homeWithEmptyInbox();
  const base = { from: "ann", to: "foreman", type: "INFO", priority: "normal" } as const;
  const lines = Array.from(
    { length: count },
    (_, i) => toJsonLine(createPing({ ...base, payload: `flap ${i}`, subject: SUBJECT })),
  );
  home.write("pings/foreman.inbox", lines.join(""));
  return home;
}

/** In this process, since the start of another would hide a part of the growth. */
function firstLookAt(home: Home): () => Promise<number> {
  return () =>
    millisecondsOf(() => {
      const folders = { inboxDir: home.inboxDir, stateDir: home.path(crypto.randomUUID()) };
      using mailbox = new Mailbox(folders, "foreman");
      if (mailbox.count() !== 1) throw new Error("more than the last ping is open");
    });
}

async function benchHook(full: Home): Promise<void> {
  await using empty = homeWithEmptyInbox();
  await full.json(["handled", "--all"]);
  const hook = [BIN, "hook", "claude"];
  for (const event of ["PostToolUse", "Stop"]) {
    const times = await alternate({
      ours: timeOf(full, hook, event),
      theirs: timeOf(empty, hook, event),
    }, ROUNDS * 10);
    const work = `hook at ${event} with 100,000 replaced pings`;
    report({ work, unit: "ms", ...times, peer: "the same with none", target: { atMost: 1.2 } });
  }
}

async function benchIngest(): Promise<void> {
  await using plain = await startOurs(TINY.template);
  await using withSubject = await startOurs(TINY.template, 'subject: "ci:{{ .repo }}"');
  const rates = await alternate({
    ours: async () => (await wrk(withSubject, TINY)).rate,
    theirs: async () => (await wrk(plain, TINY)).rate,
  });
  const work = "Synced ingest with a subject";
  report({ work, unit: "req/s", ...rates, peer: "the same without", target: { atLeast: 0.8 } });
}

export async function benchSubjects(): Promise<void> {
  await using few = homeWithOneSubject(FEW + 1);
  await using many = homeWithOneSubject(MANY + 1);
  const times = await alternate({ ours: firstLookAt(many), theirs: firstLookAt(few) });
  const work = "First look at 100,000 pings of one subject";
  // Linear is 10x. The rest is room for noise and for sorting.
  report({ work, unit: "ms", ...times, peer: "that at 10,000", target: { atMost: 12 } });
  await benchHook(many);
  await benchIngest();
}
