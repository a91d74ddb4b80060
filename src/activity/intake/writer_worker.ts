// The intake's thread. Jobs that come together are stored in one transaction, and share its sync.
import { messageOf } from "../../support/errors.ts";
import { Refusal } from "../../support/http/refusal.ts";
import { serveCalls } from "../../support/thread.ts";
import type { JournalSettings } from "../journal/settings.ts";
import { DurableJournal } from "./durable_journal.ts";
import { type Answer, type Job, readJob, type Storing } from "./jobs.ts";

/** Short enough that other writers of the journal get their turn. */
const GROUP_MS = 200;

interface Waiting extends PromiseWithResolvers<Answer> {
  job: Job;
  journal: DurableJournal;
}

let journal: DurableJournal | undefined;
const waiting: Waiting[] = [];
/** Settles once no job waits. */
let working: Promise<void> | undefined;

export const calls = serveCalls({
  /** The jobs that wait already keep the settings that they came under. */
  async configure(settings: JournalSettings): Promise<void> {
    using _last = journal;
    journal = new DurableJournal(settings);
    await working;
  },

  /** An error whose `status` is below 500 is the job's own fault. */
  run(job: Job): Promise<Answer> {
    const entry = { job, journal: journal!, ...Promise.withResolvers<Answer>() };
    waiting.push(entry);
    working ??= work();
    return entry.promise;
  },
});

function asRefusal(error: unknown): Refusal {
  return error instanceof Refusal ? error : new Refusal(400, messageOf(error));
}

function store(group: [Waiting, Storing][]): void {
  if (group.length === 0) return;
  let hasBegun = false;
  try {
    const answers = group[0][0].journal.write((store, db) => {
      hasBegun = true;
      return group.map(([, storing]) => storing(store, db));
    });
    group.forEach(([{ resolve }], index) => resolve(answers[index]));
  } catch (error) {
    // One job's fault is not the others'.
    if (hasBegun && group.length > 1) return group.forEach((job) => store([job]));
    for (const [{ reject }] of group) {
      reject(error instanceof RangeError ? asRefusal(error) : error);
    }
  }
}

async function work(): Promise<void> {
  while (waiting.length > 0) {
    // Lets the last group's answers go out, and more jobs come in.
    await new Promise((resolve) => setTimeout(resolve));
    const group: [Waiting, Storing][] = [];
    const [{ journal }, until] = [waiting[0], performance.now() + GROUP_MS];
    while (waiting[0]?.journal === journal && performance.now() < until) {
      const entry = waiting.shift()!;
      try {
        group.push([entry, await readJob(entry.job)]);
      } catch (error) {
        entry.reject(asRefusal(error));
      }
    }
    store(group);
  }
  working = undefined;
}
