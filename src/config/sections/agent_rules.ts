import * as z from "zod";
import type { AgentRule, Trigger } from "../../control/rules/agent_rule.ts";
import type { AgentEvent } from "../../control/rules/public_types.ts";
import type { Resolver } from "../resolver.ts";
import { named, type Report, section, withRules } from "../schema_parts.ts";
import { compileRule, pingKeysAgree, pingRuleKeys } from "./ping_rule.ts";

export const sessionStatus = named(
  "SessionStatus",
  z.enum(["starting", "working", "awaiting_input", "idle", "error", "ended"]),
);

const ruleKeys = section({
  ...pingRuleKeys<AgentEvent>("AgentEvent"),
  on: z.enum([...sessionStatus.options, "unanswered", "spend", "quota"]).describe(
    "A session's state, `unanswered` for a ping that waits, `spend` or `quota`.",
  ),
  after_seconds: z.number().nonnegative().optional().describe(
    "How long that must last. It pings once each time. @default 0",
  ),
  usd: z.number().positive().optional().describe("For `spend`: the cost at which it pings."),
  per: z.enum(["session", "day"]).optional().describe(
    'For `spend`: that of one session, or of all agents today. @default "session"',
  ),
  percent: z.number().positive().max(100).optional().describe(
    "For `quota`: the used share of a rate-limit window at which it pings.",
  ),
});

function keysAgree(rule: Record<string, unknown>, report: Report): void {
  pingKeysAgree(rule, report);
  for (const [key, on] of [["usd", "spend"], ["per", "spend"], ["percent", "quota"]]) {
    if (rule.on !== on && rule[key] !== undefined) report(`is only for on: "${on}"`, key);
  }
  if (rule.on !== "spend" && rule.on !== "quota") return;
  if (rule.on === "spend" && rule.usd === undefined) {
    report("needs usd: the cost at which it pings");
  }
  if (rule.on === "quota" && rule.percent === undefined) {
    report("needs percent: the used share of a window at which it pings, such as 80");
  }
  if (rule.after_seconds) report(`is not for on: "${rule.on}"`, "after_seconds");
}

function triggerOf(rule: z.output<typeof ruleKeys>): Trigger {
  const { on, after_seconds: afterSeconds = 0, usd, per = "session", percent } = rule;
  if (on === "quota") return { on, afterSeconds, percent: percent! };
  return on === "spend" ? { on, afterSeconds, usd: usd!, per } : { on, afterSeconds };
}

export const agentRules = section({
  rules: z.array(named("AgentRule", withRules(ruleKeys, keysAgree))).min(1).readonly(),
});

export function resolveAgentRules(
  keys: z.output<typeof agentRules> | undefined,
  resolver: Resolver,
): AgentRule[] {
  return (keys?.rules ?? []).map((rule, index) => ({
    ...triggerOf(rule),
    rule: compileRule(rule, ["agents", "rules", index], resolver),
  }));
}
