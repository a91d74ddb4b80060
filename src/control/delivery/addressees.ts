// Whom a ping is for, as things stand.
import type { About } from "../../pings/inbox/about.ts";
import { load } from "../../support/own_files.ts";
import type { CommitMakers } from "./commit_makers.ts";
import { type Candidate, Ladder, type Rung, type SessionName } from "./ladder.ts";
import { Readers } from "../sessions/readers.ts";
import type { SessionState } from "../sessions/sessions.ts";
import type { DeliverySettings } from "./settings.ts";

export type Addressee =
  | SessionName & { kind: "session"; rung: Rung; cwd?: string }
  /** It is about nothing, or no session fits: the first that asks gets it. */
  | { kind: "anyone" }
  /** No session fits, and `delivery.unmatched` says to wait for one. */
  | { kind: "waiting" };

export function isAboutNothing(about: About | undefined): boolean {
  return Object.keys(about ?? {}).length === 0;
}

/** Decides for the pings of one inbox at one moment. */
export class Addressees implements Disposable {
  readonly #ladder = new Ladder();
  readonly #decided = new Map<string, Addressee>();
  #readers?: Readers;
  #makers?: CommitMakers;

  /** `asker` counts as live. */
  constructor(
    readonly settings: DeliverySettings,
    readonly inbox: string,
    private readonly asker?: SessionState,
  ) {}

  get readers(): Readers {
    return this.#readers ??= new Readers(this.settings.stateDir, this.inbox, this.asker);
  }

  /** Has the sessions read again when next needed. What was decided stays. */
  forgetReaders(): void {
    this.#readers = undefined;
  }

  async decide(about: About = {}): Promise<Addressee> {
    const name = JSON.stringify(about);
    if (!this.#decided.has(name)) this.#decided.set(name, await this.#climb(about));
    return this.#decided.get(name)!;
  }

  /** What `decide` gave for it, if it was asked. */
  decided(about: About = {}): Addressee | undefined {
    return this.#decided.get(JSON.stringify(about));
  }

  async #climb(about: About): Promise<Addressee> {
    if (isAboutNothing(about)) return { kind: "anyone" };
    const { all } = this.readers;
    for await (const fit of this.#ladder.fits(about, all, () => this.#behind(about, all))) {
      if (!this.readers.isLive(fit.session)) continue;
      const { agent, session, cwd } = fit.session;
      return { kind: "session", agent, session, rung: fit.rung, cwd };
    }
    return { kind: this.settings.delivery.unmatched === "wait" ? "waiting" : "anyone" };
  }

  async *#behind(about: About, candidates: readonly Candidate[]): AsyncGenerator<SessionName> {
    const { CommitMakers } = await load<typeof import("./commit_makers.ts")>(
      "./commit_makers.ts",
      import.meta.url,
    );
    yield* (this.#makers ??= new CommitMakers(this.settings)).sessionsBehind(about, candidates);
  }

  [Symbol.dispose](): void {
    this.#makers?.[Symbol.dispose]();
  }
}

/** Decides for each of `abouts`, and gives the way to look those up. */
export async function addresseesOf(
  settings: DeliverySettings,
  inbox: string,
  abouts: Iterable<About | undefined>,
): Promise<(about: About | undefined) => Addressee> {
  using addressees = new Addressees(settings, inbox);
  for (const about of abouts) await addressees.decide(about);
  return (about) => addressees.decided(about) ?? { kind: "waiting" };
}
