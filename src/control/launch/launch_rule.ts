import type { LaunchableAgent } from "../../agents/launching.ts";
import type { SinkEvent } from "../../pings/sinks/public_types.ts";
import type { CompiledRule } from "../../pings/sources/rule.ts";

/** What one inbox's `delivery.launch` says. */
export interface LaunchRule {
  inbox: string;
  agent: LaunchableAgent;
  /** Absolute. The first is for pings that are about nothing. */
  folders: string[];
  args: string[];
  maxPerHour: number;
  timeoutMinutes: number;
  /** Who is told of a run in place of a sender that has no inbox. */
  reportTo?: string;
  /** Variables of the service's environment file that a run may have. */
  passEnv: string[];
  when: CompiledRule<SinkEvent>;
}

/** A rule as the launcher's thread has it. The user's `when` cannot be sent there. */
export type RunRule = Omit<LaunchRule, "when">;
