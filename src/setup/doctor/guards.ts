import { loadGuardDialect } from "../../agents/dialect.ts";
import { isOurHook } from "../../agents/setup.ts";
import { guardWarnings } from "../../config/guard_warnings.ts";
import type { ResolvedConfig } from "../../config/resolved.ts";
import {
  type GuardSetting,
  longestWait,
  PLAIN_TIMEOUT_SECONDS,
  stopWaitingBy,
} from "../../control/guards/guard.ts";
import type { Connection } from "../connect/connections.ts";
import { broken, type Finding, ok, warning } from "./finding.ts";
import { connectionsInForce, type InForce, whatStopsHooks } from "./in_force.ts";

/** What its hooks say of their own timeout. Undefined where they were not written for guards. */
function statedTimeout({ commands }: Connection): number | undefined {
  const hook = commands.find((words) => isOurHook(words) && words.includes("--timeout"));
  return hook && Number(hook[hook.indexOf("--timeout") + 1]);
}

async function checkClient(
  connection: InForce,
  guards: readonly GuardSetting[],
): Promise<Finding[]> {
  const { agent, title, reconnect } = connection;
  const stop = whatStopsHooks(connection);
  if (stop) {
    const finding = stop.effect === "stops hooks" ? broken : warning;
    return [finding(`no guard can be counted on in ${title}: it ${stop.message}`, stop.fix)];
  }
  const dialect = await loadGuardDialect(agent);
  if (!dialect) {
    return [warning(`${title} cannot enforce guards`, "Use its own permission settings.")];
  }
  const timeout = statedTimeout(connection);
  if (dialect.needsOwnHook && timeout === undefined) {
    return [warning(`${title} enforces no guard: it has no hook that can block`, reconnect)];
  }
  const findings: Finding[] = [];
  const [wait, wanted] = [stopWaitingBy(timeout ?? PLAIN_TIMEOUT_SECONDS), longestWait(guards)];
  if (wait < wanted) {
    findings.push(warning(
      `${title}'s hook timeout is too short for ask: it denies after ${wait} s, not ${wanted} s`,
      dialect.hasFixedTimeout ? "Its timeout cannot be set, so answer sooner." : reconnect,
    ));
  }
  if (!dialect.allow && guards.some(({ action }) => action === "allow")) {
    findings.push(warning(
      `${title} cannot enforce allow, so it may still ask about those calls`,
      "Allow them in its own permission settings too.",
    ));
  }
  return findings.length > 0 ? findings : [ok(`${title} enforces them`)];
}

export async function checkGuards({ settings }: ResolvedConfig): Promise<Finding[]> {
  const doubts = guardWarnings(settings).map(({ problem, fix }) => warning(problem, fix));
  return [...doubts, ...settings.guards ? await checkClients(settings.guards) : []];
}

async function checkClients(guards: readonly GuardSetting[]): Promise<Finding[]> {
  const findings: Finding[] = [];
  for (const connection of await connectionsInForce()) {
    findings.push(...await checkClient(connection, guards));
  }
  if (findings.length > 0) return findings;
  return [warning("no agent is connected, so no guard holds", "Run: agent-watcher connect")];
}
