// Runs the config's agent rules: a thread finds what is due, and this side makes the pings.
import { applyRule, RuleFailure } from "../../pings/sources/rule.ts";
import type { Emit } from "../../pings/sources/source.ts";
import { messageOf } from "../../support/errors.ts";
import { log, logFormat } from "../../support/log.ts";
import { type AgentRule, describeTrigger, needsLogs } from "./agent_rule.ts";
import type { Report, WatchNews, WatchOrder } from "./watch_worker.ts";
import { untilAborted, within } from "../../support/delay.ts";
import { fingerprint } from "../../support/hash.ts";
import { moduleUrl } from "../../support/own_files.ts";
import { Thread } from "../../support/thread.ts";
import type { DeliverySettings } from "../delivery/settings.ts";

/**
 * Turns a condition that is due into the rule's pings. False where it is worth another try: a fault
 * in the user's own code would only repeat.
 */
export async function sendReport(
  { on, rule }: AgentRule,
  { ruleId, key, subject }: Report,
  emit: Emit,
  signal: AbortSignal,
): Promise<boolean> {
  const { body, source, defaultPayload, loopingInboxes = [] } = subject;
  try {
    const wanted = await applyRule(rule, { body, event: on }, { source, defaultPayload, signal });
    const pingRequests = wanted.filter(({ to }) => !loopingInboxes.includes(to));
    if (pingRequests.length < wanted.length) {
      log.info("no ping about a turn that a rule's own ping began", { on, source });
    }
    if (pingRequests.length > 0) await emit(pingRequests, `rule ${ruleId} ${key}`);
    return true;
  } catch (error) {
    if (signal.aborted) return false;
    log.error("an agent rule failed", { on, error: messageOf(error) });
    return error instanceof RuleFailure;
  }
}

/** To write down what was handled. A thread that is deep in a read is not waited for. */
const STOP_WITHIN_MS = 500;

/** The ids outlast a reload that moves a rule, or edits its text, so that it does not ping again. */
function byId(rules: readonly AgentRule[]): [string, AgentRule][] {
  const traits = rules.map((it) => {
    const trigger = needsLogs(it) ? describeTrigger(it) : `${it.on} ${it.afterSeconds}`;
    return `${trigger} ${it.rule.fields.recipient}`;
  });
  return traits.map((own, i) => {
    const earlierAlike = traits.slice(0, i).filter((other) => other === own).length;
    return [fingerprint(`${own} ${earlierAlike}`), rules[i]];
  });
}

/** A thread finds what is due. The user's functions cannot go there, so they run on this one. */
async function follow(
  settings: DeliverySettings,
  rules: Map<string, AgentRule>,
  emit: Emit,
  signal: AbortSignal,
): Promise<void> {
  if (signal.aborted) return;
  const stopped = Promise.withResolvers<void>();
  using thread: Thread<WatchOrder, WatchNews> = new Thread(
    moduleUrl("./watch_worker.ts", import.meta.url),
    async (news) => {
      if (news === "stopped") return stopped.resolve();
      thread.send({ isSettled: await sendReport(rules.get(news.ruleId)!, news, emit, signal) });
    },
  );
  const triggers = new Map([...rules].map(([id, { rule: _, ...trigger }]) => [id, trigger]));
  thread.send({ settings, triggers, logFormat: logFormat() });
  await Promise.race([thread.failed, untilAborted(signal)]);
  thread.send("stop");
  await within(STOP_WITHIN_MS, stopped.promise);
}

/**
 * Runs the config's agent rules until `signal` aborts. Those about sessions wait for `caughtUp`:
 * until then the journal may show a state that a session left while no collector ran.
 */
export async function runAgentRules(
  { settings, agentRules }: { settings: DeliverySettings; agentRules: readonly AgentRule[] },
  emit: Emit,
  signal: AbortSignal,
  caughtUp: Promise<void> = Promise.resolve(),
): Promise<void> {
  const failed = new AbortController();
  const stop = AbortSignal.any([signal, failed.signal]);
  const { pings, journal } = Object.groupBy(
    byId(agentRules),
    ([, { on }]) => on === "unanswered" ? "pings" : "journal",
  );
  const run = (rules: [string, AgentRule][]): Promise<void> =>
    follow(settings, new Map(rules), emit, stop);
  try {
    await Promise.all([
      pings && run(pings),
      journal && Promise.race([caughtUp, untilAborted(stop)]).then(() => run(journal)),
    ]);
  } finally {
    failed.abort();
  }
}
