// How a route or an agent rule turns an event into pings, with templates or the user's functions.
import { log } from "../../support/log.ts";
import { describeThrown, placeOfError } from "../../support/user_code.ts";
import { type About, ABOUT_KEYS, aboutShapeProblem, aboutValueProblem } from "../inbox/about.ts";
import type { PingRequest } from "../inbox/ping.ts";
import type { Template } from "../template/mod.ts";
import {
  checkPings,
  checkWithdrawal,
  InvalidPing,
  toDedupeKey,
  type UncheckedPing,
  type WithdrawalRequest,
} from "./source.ts";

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
      | "subject"
      | "withdraw"
      | "expires"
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
    subject?: Template;
    withdraw?: Template;
    expires?: Template;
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
  /** For a rule with no subject of its own. */
  defaultSubject?: string;
  /** What templates see in place of the event's body, and the JSON that it was parsed from. */
  parsed?: { body: unknown; json?: string };
  /** Gives up on a function that is still at work. */
  signal?: AbortSignal;
}

/** What a rule makes of an event: pings, which may be none, or the end of a subject. */
type RuleResult = PingRequest[] | WithdrawalRequest;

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
  result(): RuleResult | Promise<RuleResult> {
    const { hasFunctions, fields, templates } = this.rule;
    if (hasFunctions) return this.#computedResult();
    if (templates.withdraw && this.#printsTrue("withdraw")) return this.#withdrawalOf(fields);
    return !templates.when || this.#printsTrue("when") ? this.#pingsOf(fields) : [];
  }

  async dedupeKey(): Promise<string | undefined> {
    if (!this.rule.templates.dedupe_key) {
      const key = await this.#compute("dedupe_key");
      return this.#checked(() => toDedupeKey(key));
    }
    // Events that lack the field must not all be taken for repeats of the first.
    return unlessLacking(this.#render("dedupe_key"));
  }

  #printsTrue(key: "when" | "withdraw"): boolean {
    return this.#render(key).trim() === "true";
  }

  async #holds(key: "when" | "withdraw"): Promise<boolean> {
    return this.rule.templates[key] ? this.#printsTrue(key) : Boolean(await this.#compute(key));
  }

  async passesWhen(): Promise<boolean> {
    return this.rule.fields.when === undefined || await this.#holds("when");
  }

  /** `withdraw` goes first: a `when` that picks the bad news must not hide that it is over. */
  async #computedResult(): Promise<RuleResult> {
    if (this.rule.fields.withdraw !== undefined && await this.#holds("withdraw")) {
      return this.#withdrawalOf({
        recipient: await this.#compute("recipient"),
        subject: await this.#compute("subject"),
      });
    }
    if (!await this.passesWhen()) return [];
    return this.#pingsOf({
      recipient: await this.#compute("recipient"),
      type: await this.#compute("type"),
      priority: await this.#compute("priority"),
      payload: await this.#compute("payload"),
      about: await this.#compute("about"),
      subject: await this.#compute("subject"),
      expires: await this.#compute("expires"),
    });
  }

  /** Events that lack a field of the template must not all share one subject, so they get none. */
  #subject(computed: unknown): unknown {
    if (this.rule.templates.subject) return unlessLacking(this.#render("subject"));
    return this.rule.fields.subject === undefined ? this.context.defaultSubject : computed;
  }

  #withdrawalOf(values: Partial<UncheckedPing>): RuleResult {
    const subject = this.#subject(values.subject) ?? "";
    if (subject === "") return [];
    const withdrawal = this.#checked(() => checkWithdrawal(values.recipient, subject));
    return withdrawal.recipients.length > 0 ? withdrawal : [];
  }

  #pingsOf(values: Partial<UncheckedPing>): PingRequest[] {
    const { recipient, type, priority, about } = values;
    const { fields, templates } = this.rule;
    const payload = fields.payload === undefined ? this.#payload() : values.payload;
    const subject = this.#subject(values.subject);
    const expires = templates.expires ? unlessLacking(this.#render("expires")) : values.expires;
    const pingRequests = this.#checked(() =>
      checkPings({ recipient, type, priority, payload, subject, expires }, this.context.source)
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

/** What a route or an agent rule makes of an event: no pings, where `when` says no. */
export function applyRule<Event extends { body: unknown }>(
  rule: CompiledRule<Event>,
  event: Event,
  context: RuleContext,
): RuleResult | Promise<RuleResult> {
  return new Evaluation(rule, event, context).result();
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
