import { delay } from "../../src/support/delay.ts";
import { memoryKb } from "../../tests/support/memory.ts";
import { TINY } from "./ingest.ts";
import { figure, report } from "./measure.ts";
import { type Server, startBareServe, startOurs } from "./peers.ts";
import { wrk } from "./wrk.ts";

/** Long enough for V8 to give back what the start took. */
const SETTLE_MS = 50_000;
const IDLE_MS = 20_000;

function residentMb({ pid }: Server): number {
  return memoryKb(pid, "VmRSS") / 1024;
}

function cpuMs({ pid }: Server): number {
  const threads = [...Deno.readDirSync(`/proc/${pid}/task`)];
  const times = threads.map(({ name }) =>
    Deno.readTextFileSync(`/proc/${pid}/task/${name}/schedstat`)
  );
  return times.reduce((sum, line) => sum + parseInt(line) / 1e6, 0);
}

export async function benchIdle(): Promise<void> {
  await using collector = await startOurs(TINY.template, "", 'drop_folder: { path: "~/incoming" }');
  await using bare = await startBareServe();
  await delay(SETTLE_MS);
  const before = cpuMs(collector);
  await delay(IDLE_MS);
  const [ours, theirs] = [collector, bare].map(residentMb);
  const peer = "a bare Deno.serve";
  report({ work: "Idle memory", unit: "MB", ours, peer, theirs, target: { atMost: 2 } });
  console.log(`Idle CPU: ${figure((cpuMs(collector) - before) / IDLE_MS * 100)}% of one core`);
}

export async function benchGrowth(): Promise<void> {
  await using collector = await startOurs(TINY.template);
  let answered = 0;
  const memoryAfter = async (requests: number): Promise<number> => {
    while (answered < requests) answered += (await wrk(collector, { ...TINY, seconds: 1 })).answers;
    return residentMb(collector);
  };
  const theirs = await memoryAfter(100_000);
  const ours = await memoryAfter(1_000_000);
  const work = "Memory after 1,000,000 requests";
  report({ work, unit: "MB", ours, peer: "after 100,000", theirs, target: { atMost: 1.2 } });
  // A leak would go on; a heap that has grown once stays level.
  console.log(`    ${figure(await memoryAfter(2_000_000))} MB after 2,000,000`);
}
