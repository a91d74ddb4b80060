import type { ApiCaller } from "../../../agents/api_callers.ts";
import type { Observation } from "../observation.ts";
import { AnswerReader } from "./answer_reader.ts";
import type { UsageReader } from "./apis.ts";
import { callerOf, sessionOf } from "./caller.ts";
import type { Ending } from "./pass_body.ts";
import { rateLimitsIn } from "./rate_limits.ts";
import { isBuiltIn } from "./upstreams.ts";

/** What the journal is to know of one request to a model. It keeps no text of either side. */
export class Exchange {
  readonly #started = performance.now();
  readonly #caller: Partial<ApiCaller>;
  readonly #reader: AnswerReader;
  #answer?: { status: number; headers: Headers; at: number };

  constructor(headers: Headers, private readonly upstream: string, readUsage: UsageReader) {
    this.#caller = callerOf(headers);
    this.#reader = new AnswerReader(readUsage);
  }

  answered({ status, headers }: Response): void {
    this.#answer = { status, headers, at: Date.now() };
  }

  feed(bytes: Uint8Array): void {
    this.#reader.feed(bytes);
  }

  /** Empty where the client left before there was anything to tell. */
  end(ending: Ending): Observation[] {
    const durationMs = performance.now() - this.#started;
    this.#reader.end();
    const { usage: own, otherUsage } = this.#reader;
    // Where an upstream is named for a provider, it has that provider's prices.
    const provider = isBuiltIn(this.upstream) ? undefined : this.upstream;
    const [usage, ...others] = !own || this.#caller.logsSums
      ? []
      : [{ ...own, durationMs }, ...otherUsage].map((it) => ({ ...it, provider }));
    const quota = this.#answer ? rateLimitsIn(this.#answer.headers, this.#answer.at) : [];
    const trouble = this.#trouble(ending);
    if (!usage && !trouble && quota.length === 0) return [];
    const at = Date.now();
    const common = { ...sessionOf(this.#caller, this.upstream, at), at };
    const request: Observation = {
      ...common,
      usage,
      quota: quota.length > 0 ? quota : undefined,
      // No `error`, which would be the session's state: a client tries most of these again.
      message: trouble
        ? { kind: "note", text: `${this.upstream} ${trouble} (${Math.round(durationMs)} ms)` }
        : undefined,
    };
    return [request, ...others.map((usage) => ({ ...common, usage }))];
  }

  #trouble(ending: Ending): string | undefined {
    const { usage, errorKind, isTooLarge } = this.#reader;
    const status = this.#answer?.status;
    if (status === undefined) return ending === "cancelled" ? undefined : "could not be reached";
    if (status >= 300) return `answered ${status}${errorKind ? `: ${errorKind}` : ""}`;
    if (errorKind) return `ended its answer with ${errorKind}`;
    if (ending === "broken") return "broke off its answer";
    if (isTooLarge) return "gave an answer too large to count its tokens";
    return usage || ending === "cancelled" ? undefined : "answered with no token counts";
  }
}
