// What an agent rule waits for, and the conditions that set it off.
import type { Status } from "../../agents/activity.ts";
import type { CompiledRule } from "../../pings/sources/rule.ts";
import type { AgentEvent } from "./public_types.ts";

/** What a rule waits for, as plain data. */
export type Trigger =
  & { afterSeconds: number }
  & (
    | { on: Status | "unanswered" }
    | { on: "spend"; usd: number; per: "session" | "day" }
    | { on: "quota"; percent: number }
  );

/** One rule of `sources.agents`, with its defaults filled in. */
export type AgentRule = Trigger & { rule: CompiledRule<AgentEvent> };

/** Hooks say nothing of tokens, so such a rule needs the session logs to be read. */
export function needsLogs({ on }: Trigger): boolean {
  return on === "spend" || on === "quota";
}

/** Whether its ping is no longer true once the condition is over. An end or a cost stays true. */
export function isPassing({ on }: Trigger): boolean {
  return on !== "ended" && on !== "spend";
}

/** Such as `idle for 30 s`. With the recipient, it is also what a rule is known by. */
export function describeTrigger(trigger: Trigger): string {
  if (trigger.on === "spend") return `spend of $${trigger.usd} in a ${trigger.per}`;
  if (trigger.on === "quota") return `quota at ${trigger.percent}%`;
  return `${trigger.on} for ${trigger.afterSeconds} s`;
}

/** What opens the `source` of every ping that a rule makes. */
export const RULE_SOURCE = "agent:";

/** What a rule is told of a condition, once it has lasted long enough. Plain data. */
export interface Details {
  body: object;
  source: string;
  defaultPayload: string;
  /** Where a ping could bring about the very thing that it reports, again and again. */
  loopingInboxes?: string[];
}

/** One unbroken stretch in a state: a session's, or a ping's without an answer. */
export interface Condition {
  /** The same for as long as it lasts, and never again. */
  key: string;
  since: number;
  /** When it ends by itself, if that is known. */
  until?: number;
  /** Undefined where it has ended meanwhile, or is none of a rule's business. */
  details(): Details | undefined | Promise<Details | undefined>;
}

/** Where conditions are found. */
export interface ConditionWatcher {
  /** Ticks at once, then when conditions may have changed, and when `dueInMs` has passed. */
  ticks(signal: AbortSignal, dueInMs: () => number | undefined): AsyncIterable<void>;
  conditionsOf(trigger: Trigger): Condition[] | Promise<Condition[]>;
  /** Whether the last look could not tell if this condition still holds. */
  isInDoubt?(key: string): boolean;
}
