import { delay } from "../../src/support/delay.ts";
import { Home } from "../../tests/support/home.ts";
import { memoryKb } from "../../tests/support/memory.ts";
import { Nats } from "../../tests/support/nats.ts";
import { RULES } from "./busy.ts";
import { SIGNED_ROUTE, TINY } from "./ingest.ts";
import { type Comparison, figure, report } from "./measure.ts";
import { SECRET, startBareServe, startOurs } from "./peers.ts";
import { wrk } from "./wrk.ts";

/** Long enough for V8 to give back what the start took. */
export const SETTLE_MS = 50_000;
export const IDLE_MS = 20_000;
const REQUESTS = Number(Deno.env.get("BENCH_REQUESTS") ?? 100_000);

/** Of the threads that are alive. */
export function cpuMs(pid: number): number {
  const threads = [...Deno.readDirSync(`/proc/${pid}/task`)];
  const times = threads.map(({ name }) =>
    Deno.readTextFileSync(`/proc/${pid}/task/${name}/schedstat`)
  );
  return times.reduce((sum, line) => sum + parseInt(line) / 1e6, 0);
}

/** What a collector takes while it has nothing to do, beside a server that does nothing. */
async function reportIdle(work: string, pid: number, target?: Comparison["target"]): Promise<void> {
  await using bare = await startBareServe();
  await delay(SETTLE_MS);
  const before = cpuMs(pid);
  await delay(IDLE_MS);
  const share = (cpuMs(pid) - before) / IDLE_MS;
  const beside = (field: "VmRSS" | "RssAnon"): Omit<Comparison, "work"> => ({
    unit: "MB",
    ours: memoryKb(pid, field) / 1024,
    peer: "a bare Deno.serve",
    theirs: memoryKb(bare.pid, field) / 1024,
  });
  report({ work: `Idle memory, ${work}`, ...beside("VmRSS"), target });
  report({ work: "Of that, not pages of Deno's own files", ...beside("RssAnon") });
  console.log(`Idle CPU, ${work}: ${figure(share * 100)}% of one core`);
}

export async function benchIdle(): Promise<void> {
  await using collector = await startOurs(TINY.template, "", 'drop_folder: { path: "~/incoming" }');
  await reportIdle("a webhook and a drop folder", collector.pid, { atMost: 1.5 });
}

export async function benchIdleWithEverything(): Promise<void> {
  await using home = new Home();
  await using receiver = Deno.serve(
    { hostname: "127.0.0.1", port: 0, onListen(): void {} },
    () => new Response(),
  );
  const url = `http://127.0.0.1:${receiver.addr.port}`;
  const nats = await Nats.start(home);
  home.configure(`
    sources: {
      webhook: { listen: "127.0.0.1:0", routes: {
        "/a": { recipient: "bob", type: "INFO", ${SIGNED_ROUTE} },
      } },
      drop_folder: { path: "~/incoming" },
      agents: { rules: ${RULES} },
    },
    sinks: {
      api: { inbox: "me", webhook: "${url}" },
      log: { inbox: "me", file: "~/log.jsonl" },
    },
    delivery: { launch: { bob: { agent: "claude", folders: ["~"] } } },
    guards: [{ tool: "shell", command: "git push --force*", action: "deny" }],
    activity: { listen: "127.0.0.1:0", export: { traces: { url: "${url}" } } },
    checkpoints: {},
    fleet: { nats: ["${nats.url}"] },`);
  const collector = await home.collector([], { env: { SECRET } });
  await collector.printed(/joined the fleet/);
  await reportIdle("everything on", collector.child.pid);
}

async function reportGrowth(route: string, keys: string): Promise<void> {
  await using collector = await startOurs(TINY.template, keys);
  const load = { ...TINY, seconds: 1, signed: keys !== "" };
  let answered = 0;
  const after = async (requests: number): Promise<{ mb: number; ms: number; answered: number }> => {
    while (answered < requests) answered += (await wrk(collector, load)).answers;
    return { mb: memoryKb(collector.pid, "VmRSS") / 1024, ms: cpuMs(collector.pid), answered };
  };
  const few = await after(REQUESTS);
  const many = await after(few.answered * 10);
  const peer = `after ${figure(few.answered)}`;
  const work = `after ${figure(many.answered)} requests to ${route}`;
  const target = { atMost: Number((many.answered / few.answered).toFixed(1)) };
  report({ work: `CPU time ${work}`, unit: "ms", ours: many.ms, peer, theirs: few.ms, target });
  report({ work: `Memory ${work}`, unit: "MB", ours: many.mb, peer, theirs: few.mb, target });
  // A leak would go on; a heap that has grown once stays level.
  console.log(`    ${figure((await after(many.answered * 2)).mb)} MB after twice as many`);
}

export async function benchGrowth(): Promise<void> {
  await reportGrowth("a plain route", "");
  await reportGrowth("a signed route", SIGNED_ROUTE);
}
