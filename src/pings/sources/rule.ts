// How a route or an agent rule turns an event into pings, with templates or the user's functions.
import { type About, ABOUT_KEYS, aboutShapeProblem, aboutValueProblem } from "../inbox/about.ts";
import type { Template } from "../template/mod.ts";
import { describeThrown, placeOfError } from "../../support/user_code.ts";
import type { PingRequest } from "../inbox/ping.ts";
import { log } from "../../support/log.ts";
import { checkPings, InvalidPing, toDedupeKey, type UncheckedPing } from "./source.ts";

/** The keys that turn an event into pings. What a user's function gives is checked on each call. */
export type RuleFields<Event> = {
  [
    Key in
      | "recipient"
      | "type"
      | "priority"
      | "payload"
      | "payload_template"
      | "when"
      | "dedupe_key"
      | "about"
  ]?:
    | string
    | readonly string[]
    | About
    | ((event: Event) => unknown);
};

/** What a route or an agent rule says about its pings, with its templates compiled. */
export interface CompiledRule<Event> {
  /** The values and functions, as the user wrote them. */
  fields: RuleFields<Event>;
  templates: {
    payload?: Template;
    when?: Template;
    dedupe_key?: Template;
    about?: [keyof About, Template][];
  };
  hasFunctions: boolean;
  /** `file:line` of one of its keys, for the log. */
  placeOf(key: string): string;
}

const FUNCTION_TIMEOUT_MS = 10_000;
const MAX_MISSING_LOGGED = 10;

export interface RuleContext {
  /** The pings' `source`. */
  source: string;
  /** For a rule with no payload of its own. */
  defaultPayload?: string | (() => string);
  /** What the event itself says that it is about. The rule's own keys go over it. */
  defaultAbout?: () => About;
  /** What templates see in place of the event's body, and the JSON that it was parsed from. */
  parsed?: { body: unknown; json?: string };
  /** Gives up on a function that is still at work. */
  signal?: AbortSignal;
}

/** The user's code or template failed. The message opens with their file and line. */
export class RuleFailure extends Error {}

type Key = keyof CompiledRule<never>["fields"];

async function inTime<T>(work: PromiseLike<T>, signal: AbortSignal | undefined): Promise<T> {
  const givenUp = Promise.withResolvers<never>();
  const onStop = (): void => givenUp.reject(new Error("it was still at work at shutdown"));
  const timer = setTimeout(
    () => givenUp.reject(new Error(`it gave no answer in ${FUNCTION_TIMEOUT_MS / 1000} s`)),
    FUNCTION_TIMEOUT_MS,
  );
  signal?.addEventListener("abort", onStop);
  try {
    return await Promise.race([work, givenUp.promise]);
  } finally {
    clearTimeout(timer);
    signal?.removeEventListener("abort", onStop);
  }
}

/** A template's output, unless it is empty or a field that it needs had no value. */
function unlessLacking(output: string): string | undefined {
  return output.includes("<no value>") ? undefined : output.trim() || undefined;
}

/** One rule, applied to one event. */
class Evaluation<Event extends { body: unknown }> {
  #missing?: Set<string>;

  constructor(
    private readonly rule: CompiledRule<Event>,
    private readonly event: Event,
    private readonly context: RuleContext,
  ) {}

  /** With no function to wait for, it answers at once, which spares the hot path a promise. */
  pingRequests(): PingRequest[] | Promise<PingRequest[]> {
    if (this.rule.hasFunctions) return this.#computedPings();
    return this.#passesTemplate() ? this.#pingsOf(this.rule.fields) : [];
  }

  async dedupeKey(): Promise<string | undefined> {
    if (!this.rule.templates.dedupe_key) {
      const key = await this.#compute("dedupe_key");
      return this.#checked(() => toDedupeKey(key));
    }
    // Events that lack the field must not all be taken for repeats of the first.
    return unlessLacking(this.#render("dedupe_key"));
  }

  #passesTemplate(): boolean {
    return !this.rule.templates.when || this.#render("when").trim() === "true";
  }

  async passesWhen(): Promise<boolean> {
    const isFunction = typeof this.rule.fields.when === "function";
    return isFunction ? Boolean(await this.#compute("when")) : this.#passesTemplate();
  }

  async #computedPings(): Promise<PingRequest[]> {
    if (!await this.passesWhen()) return [];
    return this.#pingsOf({
      recipient: await this.#compute("recipient"),
      type: await this.#compute("type"),
      priority: await this.#compute("priority"),
      payload: await this.#compute("payload"),
      about: await this.#compute("about"),
    });
  }

  #pingsOf({ recipient, type, priority, payload, about }: Partial<UncheckedPing>): PingRequest[] {
    if (this.rule.fields.payload === undefined) payload = this.#payload();
    const pingRequests = this.#checked(() =>
      checkPings({ recipient, type, priority, payload }, this.context.source)
    );
    const merged = this.#about(about);
    for (const pingRequest of merged ? pingRequests : []) pingRequest.about = merged;
    return pingRequests;
  }

  /** The values come from the event, and an odd one must not cost the ping: it is left out. */
  #about(field: unknown): About | undefined {
    if (field === null) return undefined;
    const given = this.context.defaultAbout?.();
    if (field === undefined) return given;
    const own = this.rule.templates.about ? this.#renderAbout() : this.#checkShape(field);
    const about = { ...given };
    for (const key of ABOUT_KEYS) {
      if (own[key] === undefined) continue;
      const problem = aboutValueProblem(key, own[key]);
      about[key] = problem ? undefined : own[key];
      if (!problem) continue;
      const { source } = this.context;
      log.warn("a ping's about lacks a key", { source, reason: `about.${key} ${problem}` });
    }
    return about;
  }

  #renderAbout(): About {
    return Object.fromEntries(this.rule.templates.about!.map(([key, template]) => {
      const output = this.#render("about", template);
      return [key, output.trim() && unlessLacking(output)];
    }));
  }

  #checkShape(computed: unknown): About {
    const problem = aboutShapeProblem(computed);
    if (problem) throw new RuleFailure(`${this.rule.placeOf("about")}: ${problem}`);
    return computed as About;
  }

  #payload(): unknown {
    if (this.rule.templates.payload) return this.#render("payload");
    const { defaultPayload } = this.context;
    return typeof defaultPayload === "function" ? defaultPayload() : defaultPayload;
  }

  async #compute(key: Key): Promise<unknown> {
    const field = this.rule.fields[key];
    if (typeof field !== "function") return field;
    try {
      const value = field(this.event) as PromiseLike<unknown> | undefined;
      return typeof value?.then === "function" ? await inTime(value, this.context.signal) : value;
    } catch (error) {
      throw this.#failure(key, error);
    }
  }

  #render(
    name: keyof CompiledRule<never>["templates"],
    template = this.rule.templates[name] as Template,
  ): string {
    const { body, json } = this.context.parsed ?? { body: this.event.body };
    try {
      return template.render(body, {
        json,
        onMissing: (field) => this.#noteMissing(field),
      });
    } catch (error) {
      throw this.#failure(name === "payload" ? "payload_template" : name, error);
    }
  }

  #noteMissing(field: string): void {
    const missing = this.#missing ??= new Set();
    if (missing.has(field) || missing.size === MAX_MISSING_LOGGED) return;
    missing.add(field);
    log.warn("a template's field has no value", { source: this.context.source, field });
  }

  #checked<T>(check: () => T): T {
    try {
      return check();
    } catch (error) {
      if (!(error instanceof InvalidPing)) throw error;
      const [key] = error.message.split(" ", 1);
      throw new RuleFailure(`${this.rule.placeOf(key)}: ${error.message}`);
    }
  }

  #failure(key: Key, thrown: unknown): RuleFailure {
    const place = placeOfError(thrown) ?? this.rule.placeOf(key);
    return new RuleFailure(`${place}: ${key} failed: ${describeThrown(thrown)}`);
  }
}

/** The pings that a route or an agent rule makes of an event: none, where `when` says no. */
export function applyRule<Event extends { body: unknown }>(
  rule: CompiledRule<Event>,
  event: Event,
  context: RuleContext,
): PingRequest[] | Promise<PingRequest[]> {
  return new Evaluation(rule, event, context).pingRequests();
}

/** Whether an event passes the rule's `when`, if it has one. */
export function passesWhen<Event extends { body: unknown }>(
  rule: CompiledRule<Event>,
  event: Event,
  context: RuleContext,
): Promise<boolean> {
  return new Evaluation(rule, event, context).passesWhen();
}

/** The rule's own `dedupe_key` for an event, if it gives one. */
export function dedupeKeyOf<Event extends { body: unknown }>(
  rule: CompiledRule<Event>,
  event: Event,
  context: RuleContext,
): Promise<string | undefined> {
  return new Evaluation(rule, event, context).dedupeKey();
}
