// What the journal learns of one proxied request: who made it, what it cost, and what went wrong.
import { type ApiCaller, knownApiCaller } from "../../../agents/api_callers.ts";
import { localDay } from "../../../support/calendar.ts";
import { fingerprint } from "../../../support/hash.ts";
import type { Observation, ObservedSession } from "../observation.ts";
import { AnswerReader, type UsageReader } from "./apis.ts";
import { type Ending, OWN_HEADER_PREFIX } from "./forwarding.ts";
import { rateLimitsIn } from "./rate_limits.ts";
import { isBuiltIn } from "./upstreams.ts";

function namedCaller(headers: Headers): Partial<ApiCaller> {
  const [agent, session, cwd] = ["agent", "session", "cwd"].map((name) => {
    const value = headers.get(OWN_HEADER_PREFIX + name) || undefined;
    try {
      return value && decodeURIComponent(value);
    } catch {
      return value;
    }
  });
  return { agent, session, cwd: cwd?.startsWith("/") ? cwd : undefined };
}

function callerOf(headers: Headers): Partial<ApiCaller> {
  const named = namedCaller(headers);
  return named.agent || named.session ? named : { ...named, ...knownApiCaller(headers) };
}

/** A request that names no session goes to one for its upstream and day. */
function sessionOf(
  caller: Partial<ApiCaller>,
  upstream: string,
  at: number,
): ObservedSession {
  const { agent = upstream, session, parent, cwd } = caller;
  const whose = { observer: "api_proxy", agent, cwd } as const;
  if (session) return { ...whose, session, parent };
  const title = `Requests to ${upstream}`;
  const parts = new Set([agent, upstream, localDay(at), ...cwd ? [fingerprint(cwd)] : []]);
  return { ...whose, session: [...parts].join("-"), isStandIn: true, title };
}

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
