// Runs the config's agent rules. A thread finds what is due. The user's functions cannot be sent
// there, so the pings are made here.
import { expiresAt } from "../../pings/inbox/ping.ts";
import { applyRule, RuleFailure } from "../../pings/sources/rule.ts";
import type { SourceTools } from "../../pings/sources/source.ts";
import { messageOf } from "../../support/errors.ts";
import { fingerprint } from "../../support/hash.ts";
import { log } from "../../support/log.ts";
import { moduleUrl } from "../../support/own_files.ts";
import { runOnOwnThread } from "../../support/part_thread.ts";
import type { Part } from "../../support/supervise.ts";
import type { DeliverySettings } from "../delivery/settings.ts";
import { type AgentRule, describeTrigger, isPassing, needsLogs } from "./agent_rule.ts";
import type { Drafted, Report, watchConditions } from "./watch_worker.ts";

/** The ids outlast a reload that moves a rule, or edits its text, so that it does not ping again. */
function byId(rules: readonly AgentRule[]): Map<string, AgentRule> {
  const traits = rules.map((it) => {
    const trigger = needsLogs(it) ? describeTrigger(it) : `${it.on} ${it.afterSeconds}`;
    return `${trigger} ${it.rule.fields.recipient}`;
  });
  return new Map(traits.map((own, i) => {
    const earlierAlike = traits.slice(0, i).filter((other) => other === own).length;
    return [fingerprint(`${own} ${earlierAlike}`), rules[i]];
  }));
}

/**
 * Makes a rule's pings for a condition that is due, if it wants any.
 * It throws where another try may work.
 */
async function draftPings(
  agentRule: AgentRule,
  { ruleId, key, until, details }: Report,
  { withdraw }: SourceTools,
  signal: AbortSignal,
): Promise<Drafted | undefined> {
  const { on, rule } = agentRule;
  const { body, source, defaultPayload, loopingInboxes = [] } = details;
  const onceKey = `rule ${ruleId} ${key}`;
  const defaultSubject = isPassing(agentRule) ? `rule ${on} ${fingerprint(onceKey)}` : undefined;
  try {
    const context = { source, defaultPayload, defaultSubject, signal };
    const wanted = await applyRule(rule, { body, event: on }, context);
    if (!Array.isArray(wanted)) {
      await withdraw(wanted, onceKey);
      return undefined;
    }
    const expires = until === undefined ? undefined : expiresAt(until);
    const pingRequests = wanted.filter(({ to }) => !loopingInboxes.includes(to))
      .map((it) => ({ ...it, expires: it.expires || expires }));
    if (pingRequests.length < wanted.length) {
      log.info("no ping about a turn that a rule's own ping began", { on, source });
    }
    return pingRequests.length > 0 ? { pingRequests, onceKey } : undefined;
  } catch (error) {
    if (signal.aborted || !(error instanceof RuleFailure)) throw error;
    // A fault in the user's own code would only repeat.
    log.error("an agent rule failed", { on, error: messageOf(error) });
    return undefined;
  }
}

/** Runs rules that are either all on `unanswered`, or all on what the journal shows. */
export async function runAgentRules(
  part: Part,
  settings: DeliverySettings,
  agentRules: readonly AgentRule[],
  tools: SourceTools,
): Promise<void> {
  if (part.signal.aborted) return;
  const rules = byId(agentRules);
  await runOnOwnThread<typeof watchConditions>(
    part,
    moduleUrl("./watch_worker.ts", import.meta.url),
    settings,
    new Map([...rules].map(([id, { rule: _, ...trigger }]) => [id, trigger])),
    (report) => draftPings(rules.get(report.ruleId)!, report, tools, part.signal),
    async ({ pingRequests, onceKey }) => void await tools.emit(pingRequests, onceKey),
    async ({ to, subject }) => void await tools.withdraw({ recipients: [to], subject }),
  );
}
