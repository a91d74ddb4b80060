// Two real collectors among many simulated hosts. Each of those has a connection of its own, hears
// every announcement, announces five sessions, takes its batches, and pings another host.
import type { MsgRequest } from "@nats-io/jetstream";
import { delay } from "../../src/support/delay.ts";
import type { Announcement } from "../../src/pings/fleet/announcement.ts";
import { DEFAULT_MAX_BYTES } from "../../src/pings/fleet/fleet.ts";
import { openLink } from "../../src/pings/fleet/link.ts";
import { packItem } from "../../src/pings/fleet/batch.ts";
import { ANNOUNCE_EVERY_MS } from "../../src/pings/fleet/roster.ts";
import * as subjects from "../../src/pings/fleet/subjects.ts";
import { createPing } from "../../src/pings/inbox/ping.ts";
import { Home } from "../../tests/support/home.ts";
import { Nats } from "../../tests/support/nats.ts";
import { twoHosts } from "./fleet.ts";
import { figure, median, percentile } from "./measure.ts";

const HOSTS = Number(Deno.env.get("BENCH_HOSTS") ?? 200);
const RUN_MS = 30_000;
const TICKS_A_SECOND = 100;

interface Counts {
  sent: number;
  taken: number;
}

function cpuSeconds(pid: number): number {
  const fields = Deno.readTextFileSync(`/proc/${pid}/stat`).split(") ")[1].split(" ");
  return (Number(fields[11]) + Number(fields[12])) / TICKS_A_SECOND;
}

function megabytes(pid: number): number {
  return Number(/VmRSS:\s*(\d+)/.exec(Deno.readTextFileSync(`/proc/${pid}/status`))![1]) / 1024;
}

function announcementOf(host: string): Announcement {
  const sessions = Array.from({ length: 5 }, () => ({
    id: crypto.randomUUID(),
    agent: "claude",
    status: "working",
    status_since: new Date().toISOString(),
    project: "api",
    branch: "main",
    identity: host,
  }));
  return {
    v: 1,
    state: "live",
    instance: host,
    version: "0",
    inboxes: [{ name: host, since: 0 }],
    sessions,
  };
}

/** Resolves once it has joined, with what runs it until `signal` aborts. */
async function join(
  stack: AsyncDisposableStack,
  nodes: Nats[],
  n: number,
  counts: Counts,
): Promise<(signal: AbortSignal) => Promise<void>> {
  const [host, to] = [`h${n}`, `h${(n + 1) % HOSTS}`];
  const fleet = {
    host,
    inboxes: [host],
    servers: nodes.map(({ url }) => url),
    maxBytes: DEFAULT_MAX_BYTES,
  };
  const { connection, streams, manager } = stack.use(await openLink(fleet, undefined));
  connection.subscribe(subjects.ALL_ANNOUNCEMENTS, { callback: () => {} });
  let [seq, taking] = [0, Promise.resolve()];
  const take = async (): Promise<void> => {
    const request = { seq, next_by_subj: subjects.batchSubject(host) } as MsgRequest;
    const message = await manager.streams.getMessage(subjects.PINGS_STREAM, request);
    if (!message) return;
    counts.taken++;
    seq = message.seq + 1;
    await Promise.all([
      manager.streams.deleteMessage(subjects.PINGS_STREAM, message.seq, false),
      take(),
    ]);
  };
  connection.subscribe(subjects.wakeSubject(host), {
    callback: () => void (taking = taking.then(take)),
  });
  const announcement = JSON.stringify(announcementOf(host));
  return async (signal) => {
    await delay(ANNOUNCE_EVERY_MS * n / HOSTS, signal);
    for (let second = 0; !signal.aborted; second++, await delay(1000, signal)) {
      if (second % (ANNOUNCE_EVERY_MS / 1000) === 0) {
        await streams.publish(subjects.announcementSubject(host), announcement);
      }
      const ping = createPing({
        from: host,
        to,
        type: "INFO",
        priority: "normal",
        payload: "hello",
      });
      await streams.publish(subjects.batchSubject(to, host), packItem({ inbox: to, ping }));
      connection.publish(subjects.wakeSubject(to));
      counts.sent++;
    }
  };
}

export async function benchManyHosts(): Promise<void> {
  await using stack = new AsyncDisposableStack();
  const nodes = await Nats.cluster(stack.use(new Home()));
  const { box, laptop, pid, timePost } = await twoHosts(stack, nodes);
  const counts = { sent: 0, taken: 0 };
  const hosts = [];
  for (let n = 0; n < HOSTS; n++) hosts.push(await join(stack, nodes, n, counts));
  const stop = new AbortController();
  const running = Promise.all(hosts.map((run) => run(stop.signal)));
  await delay(ANNOUNCE_EVERY_MS);

  const pids = [pid, ...nodes.map(({ program }) => program.child.pid)];
  const [before, began, times] = [pids.map(cpuSeconds), performance.now(), [] as number[]];
  for (; performance.now() - began < RUN_MS; await delay(100)) times.push(await timePost(laptop));
  const seconds = (performance.now() - began) / 1000;
  const [own, ...ofNodes] = pids.map((it, i) => (cpuSeconds(it) - before[i]) / seconds * 100);
  const live = (await box.json(["status", "--fleet"])).filter((it: Announcement) =>
    it.state === "live"
  );
  stop.abort();
  await running;
  await delay(1000);

  console.log(`${HOSTS} simulated hosts on three nodes, each with a ping a second:`);
  console.log(`    ${live.length} hosts seen live; ${counts.taken} of ${counts.sent} pings taken`);
  console.log(
    `    POST to the remote inbox: median ${figure(median(times))} ms, p99 ${
      figure(percentile(times, 0.99))
    } ms`,
  );
  console.log(
    `    the busiest node: ${figure(Math.max(...ofNodes))}% of a core, ${
      figure(Math.max(...pids.slice(1).map(megabytes)))
    } MB`,
  );
  console.log(
    `    a collector that also sends ten pings a second: ${figure(own)}% of a core, ${
      figure(megabytes(pid))
    } MB`,
  );
}
