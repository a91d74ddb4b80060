import { delay } from "../../support/delay.ts";
import { messageOf } from "../../support/errors.ts";
import { Refusal } from "../../support/http/refusal.ts";
import { moduleUrl } from "../../support/own_files.ts";
import type { Part } from "../../support/supervise.ts";
import { type RunningThread, startThread } from "../../support/thread.ts";
import type { JournalSettings } from "../journal/settings.ts";
import type { Answer, Job } from "./jobs.ts";
import type { Observation } from "./observation.ts";
import type { calls } from "./writer_worker.ts";

const MAX_WAITING_JOBS = 1000;
/** Long enough for a proxied answer to be sent and read before its recording takes a core. */
const GATHER_MS = 5;
const RETRY_SOON = { headers: { "retry-after": "1" } };

/** Writes to the journal from a thread of its own, which starts with the first job. */
export class IntakeWriter {
  #settings: JournalSettings;
  #thread?: RunningThread<typeof calls>;
  readonly #waiting = new Set<Promise<unknown>>();
  #gathering?: { observations: Observation[]; stored: Promise<Answer> };

  /** `part` is failing from a job that the journal could not take until one that it could. */
  constructor(settings: JournalSettings, private readonly part: Part) {
    this.#settings = plain(settings);
  }

  /** For the jobs from now on. */
  configure(settings: JournalSettings): void {
    this.#settings = plain(settings);
    // A thread that has ended is replaced at the next job, and is given the settings then.
    this.#thread?.call("configure", this.#settings).catch(() => {});
  }

  /** Resolves once they are on disk. */
  async write(observations: Observation[]): Promise<void> {
    this.#gathering ??= { observations: [], stored: this.#storeGathered() };
    this.#gathering.observations.push(...observations);
    await this.#gathering.stored;
  }

  /** Rejects with a `Refusal`, whose status is 503 where a retry may work. */
  async run(job: Job): Promise<Answer> {
    if (this.#waiting.size >= MAX_WAITING_JOBS) {
      throw this.#unavailable(new Error("too much is waiting for the journal"));
    }
    if (!this.#thread || this.#thread.hasEnded) {
      this.#thread = startThread(moduleUrl("./writer_worker.ts", import.meta.url));
      this.configure(this.#settings);
    }
    const answered = this.#thread.call("run", job);
    this.#waiting.add(answered);
    try {
      const answer = await answered;
      this.part.clearFault();
      this.part.progress();
      return answer;
    } catch (error) {
      const { status } = error as Partial<Refusal>;
      throw status && status < 500
        ? new Refusal(status, messageOf(error))
        : this.#unavailable(error);
    } finally {
      this.#waiting.delete(answered);
    }
  }

  /** Finishes the jobs that it has, and ends the thread. */
  async close(): Promise<void> {
    await this.#gathering?.stored.catch(() => {});
    while (this.#waiting.size > 0) await Promise.allSettled(this.#waiting);
    this.#thread?.[Symbol.dispose]();
  }

  #unavailable(error: unknown): Refusal {
    this.part.noteFault(error);
    return new Refusal(503, messageOf(error), RETRY_SOON);
  }

  async #storeGathered(): Promise<Answer> {
    await delay(GATHER_MS);
    const { observations } = this.#gathering!;
    this.#gathering = undefined;
    return await this.run({ observations });
  }
}

/** The rest of a config's settings may hold functions, which no other thread can be sent. */
function plain({ stateDir, activity }: JournalSettings): JournalSettings {
  return { stateDir, activity };
}
