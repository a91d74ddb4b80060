// What following pull requests costs, in requests to the stand-in for GitHub and in memory.
import { delay } from "../../../../src/support/delay.ts";
import { Office, REPO } from "../../../control/pull_requests/office.ts";
import { memoryKb } from "../../../support/memory.ts";
import { waitFor } from "../../../support/wait.ts";
import { figure, median, millisecondsOf } from "../../../../scripts/bench/measure.ts";
import { cpuMs, IDLE_MS, SETTLE_MS } from "../../../../scripts/bench/memory.ts";

const PULL_REQUESTS = 50;
const ROUNDS_AN_HOUR = 120;
/** GitHub's hourly 5,000, less the 40% that is left to other tools. */
const OUR_QUOTA = 3000;
const MAX_EXTRA_MB = 10;

interface Opened {
  branch: string;
  pull: { repo: string; number: number };
}

function verdict(target: string, isMet: boolean): void {
  console.log(`    target ${target}: ${isMet ? "met" : "MISSED"}`);
}

/** Each has a work tree, a live session and a green check. */
async function openPullRequests(office: Office, count: number): Promise<Opened[]> {
  const opened: Opened[] = [];
  for (let at = 0; at < count; at++) {
    const branch = `task-${at}`;
    office.sh("api", `git worktree add -q -b ${branch} ../${branch}`);
    office.check(await office.push(await office.idle(branch, branch), { branch }), "passed");
    opened.push({ branch, pull: office.forge.open(REPO, branch) });
  }
  return opened;
}

/** The real poller at its default interval, on a clock that is moved by hand. */
async function benchQuota(): Promise<void> {
  await using office = new Office({ maxRounds: 99 });
  const { forge } = office;
  await office.poll();
  const opened = await openPullRequests(office, PULL_REQUESTS);

  const spentOn = async (
    work: string,
    rounds: number,
    change?: (round: number) => void,
  ): Promise<number> => {
    const [spent, pings] = [forge.spent, office.pings("foreman").length];
    const times: number[] = [];
    let requests = 0;
    for (let round = 0; round < rounds; round++) {
      change?.(round);
      times.push(await millisecondsOf(() => office.poll()));
      requests += forge.requests.splice(0).length;
      if (office.faults.length > 0) throw new Error(office.faults[0].error);
    }
    console.log(
      `${PULL_REQUESTS} pull requests, ${work}: ${requests} requests, ` +
        `${forge.spent - spent} of the quota, ${office.pings("foreman").length - pings} pings; ` +
        `a round takes ${figure(median(times))} ms, at most ${figure(Math.max(...times))}`,
    );
    return forge.spent - spent;
  };

  await spentOn("the first look", 2);
  verdict("none of the quota", await spentOn("a quiet hour", ROUNDS_AN_HOUR) === 0);
  const heads = new Map<string, string>();
  const steps = [
    ({ branch }: Opened): void => {
      heads.set(branch, forge.push(REPO, branch));
      office.check(heads.get(branch)!, "pending");
    },
    ({ branch }: Opened): void => office.check(heads.get(branch)!, "failed"),
    ({ pull }: Opened): unknown =>
      forge.review(pull, { comments: [{ path: "a.txt", line: 1, body: "Why?" }] }),
  ];
  const busy = "an hour in which each gets a push, a failed check and a review";
  const spent = await spentOn(busy, ROUNDS_AN_HOUR, (round) =>
    steps.forEach((step, at) => {
      // One begins every minute, and its steps are two minutes apart.
      const one = opened[round / 2 - 2 * at];
      if (one) step(one);
    }));
  verdict(`at most ${OUR_QUOTA}`, spent <= OUR_QUOTA);
}

/** Two collectors side by side, each with five sessions whose pull requests are quiet. */
async function benchIdlePolling(): Promise<void> {
  await using on = new Office();
  await using off = new Office();
  const start = async (office: Office, more: string): Promise<number> => {
    await openPullRequests(office, 5);
    office.configureRoutes(
      `"/a": { recipient: "bob", type: "INFO", payload_template: "a" }`,
      `drop_folder: { path: "~/incoming" }, ${more}`,
    );
    return (await office.collector([], { env: office.forge.env })).child.pid;
  };
  const { hosts } = on.settings.pullRequests;
  const pids = [
    await start(on, `pull_requests: ${JSON.stringify({ hosts })}`),
    await start(off, ""),
  ];
  await waitFor("the first poll", () => on.status.followed.filter((it) => it.number).length === 5);
  await delay(SETTLE_MS);
  const before = pids.map(cpuMs);
  // This holds one poll.
  const idleMs = 1.5 * IDLE_MS;
  await delay(idleMs);
  const [ours, theirs] = pids.map((pid, at) => ({
    mb: memoryKb(pid, "VmRSS") / 1024,
    ownMb: memoryKb(pid, "RssAnon") / 1024,
    cpu: (cpuMs(pid) - before[at]) / idleMs * 100,
  }));
  const beside = (key: keyof typeof ours, unit: string): string =>
    `${figure(ours[key])}${unit}, and ${figure(theirs[key])}${unit} with the feature off`;
  console.log(`Idle memory, following 5 pull requests: ${beside("mb", " MB")}`);
  verdict(`under ${MAX_EXTRA_MB} MB more`, ours.mb - theirs.mb < MAX_EXTRA_MB);
  console.log(`Of that, not pages of Deno's own files: ${beside("ownMb", " MB")}`);
  console.log(`Idle CPU, of one core: ${beside("cpu", "%")}`);
}

await (Deno.args[0] === "quota" ? benchQuota() : benchIdlePolling());
