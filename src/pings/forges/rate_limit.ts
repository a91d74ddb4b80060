// When a forge must not be asked: it said to wait, or what is left of the quota is the user's.
import { askedWaitMs } from "../../support/http/outgoing.ts";
import { RetryLater } from "../../support/supervise.ts";
import type { Quota } from "./forge.ts";

/** The user's own `gh` or `glab` draws on the same quota. */
const RESERVED_SHARE = 0.4;
const FIRST_WAIT_MS = 60_000;
const LONGEST_GUESS_MS = 900_000;
const LONGEST_WAIT_MS = 86_400_000;

export class RateLimit {
  quota: Quota | undefined;
  #waitUntil = 0;
  #guessMs = FIRST_WAIT_MS;

  /** A second quota of one host, such as GraphQL's, has the first as its `main`. */
  constructor(private readonly host: string, private readonly main?: RateLimit) {}

  throwIfWaiting(): void {
    const now = Date.now();
    const waitMs = (this.main ?? this).#waitUntil - now;
    if (waitMs > 0) throw this.#askedToWait(waitMs);
    if (!this.quota) return;
    const { limit, remaining, resetsAt } = this.quota;
    if (remaining - 1 >= limit * RESERVED_SHARE || now >= resetsAt) return;
    throw new RetryLater(
      `the rest of the quota on ${this.host} is left to your other tools`,
      resetsAt - now,
      "Polling goes on when the quota is renewed. A token of another account has its own.",
    );
  }

  /** Takes in the headers of any answer. GitLab's have no `x-`. */
  note({ headers, status }: Response): void {
    if (status < 400) this.#guessMs = FIRST_WAIT_MS;
    const [limit, remaining, reset] = ["limit", "remaining", "reset"].map((name) =>
      parseInt(headers.get(`x-ratelimit-${name}`) ?? headers.get(`ratelimit-${name}`) ?? "")
    );
    if (!(limit > 0 && remaining >= 0 && reset >= 0)) return;
    // By the server's clock, since ours may be wrong. A proxy may give seconds from now.
    const serverNow = Date.parse(headers.get("date") ?? "") || Date.now();
    const leftMs = reset < 1e9 ? reset * 1000 : reset * 1000 - serverNow;
    this.quota = { limit, remaining, resetsAt: Date.now() + Math.min(leftMs, LONGEST_WAIT_MS) };
  }

  /** For a refusal, with the forge's `words` on it. GitHub's limits may come as a 403. */
  throwIfLimited(answer: Response, words: string): void {
    const askedMs = Math.min(askedWaitMs(answer), LONGEST_WAIT_MS);
    const renewedInMs = this.quota?.remaining === 0 ? this.quota.resetsAt - Date.now() : 0;
    const isLimited = askedMs > 0 || answer.status === 429 ||
      (answer.status === 403 && (renewedInMs > 0 || /rate limit|abuse/i.test(words)));
    if (!isLimited) return;
    if (!askedMs && renewedInMs > 0) throw this.#askedToWait(renewedInMs);
    const waitMs = askedMs || this.#guessMs;
    if (!askedMs) this.#guessMs = Math.min(waitMs * 2, LONGEST_GUESS_MS);
    (this.main ?? this).#waitUntil = Date.now() + waitMs;
    throw this.#askedToWait(waitMs);
  }

  #askedToWait(ms: number): RetryLater {
    return new RetryLater(
      `${this.host} has hit its rate limit, and asks us to wait`,
      ms,
      "Polling goes on by itself. If this happens often, raise interval_seconds.",
    );
  }
}
