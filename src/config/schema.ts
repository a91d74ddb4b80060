import * as z from "zod";
import type { CustomSource } from "../pings/sources/public_types.ts";
import {
  aFunction,
  inboxName,
  named,
  type Report,
  section,
  text,
  typed,
  withRules,
} from "./schema_parts.ts";
import { activity } from "./sections/activity.ts";
import { agentRules } from "./sections/agent_rules.ts";
import { checkpoints } from "./sections/checkpoints.ts";
import { delivery } from "./sections/delivery.ts";
import { dropFolder } from "./sections/drop_folder.ts";
import { fleet } from "./sections/fleet.ts";
import { guards } from "./sections/guards.ts";
import { pullRequests } from "./sections/pull_requests.ts";
import { sinks } from "./sections/sinks.ts";
import { webhook } from "./sections/webhook.ts";
import { AGENT_PING } from "./starter.ts";

const sources = section({
  pull_requests: pullRequests.optional(),
  webhook: webhook.optional(),
  drop_folder: dropFolder.optional(),
  custom: z.record(z.string(), aFunction<CustomSource>("CustomSource")).optional().describe(
    "Your own sources, by name.",
  ),
  agents: agentRules.optional().describe("Pings about agents and their pings."),
});

/** Each of these gives a config with no source something to do. */
const OTHER_WORK = ["activity", "checkpoints", "delivery", "fleet", "guards", "sinks"];

function hasWork(config: Record<string, unknown>, report: Report): void {
  const { custom, ...others } = Object(config.sources);
  const hasSource = Object.values(others).some(Boolean) || Object.keys(custom ?? {}).length > 0;
  if (hasSource || OTHER_WORK.some((key) => config[key])) return;
  report(
    "needs at least one source: pull_requests or drop_folder (even as {}), webhook, custom or agents",
    "sources",
  );
}

/** One schema for both languages. `deno task types` writes `config/agent-watcher.d.ts` from it. */
export const configSchema = named(
  "Config",
  withRules(
    section({
      agent: inboxName.describe(
        "This host's name, and the inbox that its sessions read by default.",
      ),
      inbox_dir: text.optional().describe(`@default "${AGENT_PING.inboxDir}"`),
      state_dir: text.optional().describe(
        'Keep it out of synced folders. @default "~/.local/state/agent-watcher"',
      ),
      // Not optional in the type: released configs may read `config.sources.webhook`.
      sources: typed((typeOf) => typeOf(sources), sources.prefault({})).describe(
        "Where pings come from. It may be empty.",
      ),
      sinks: sinks.optional().describe("Where pings go besides to agents, by name."),
      fleet: fleet.optional(),
      delivery: delivery.optional(),
      guards: guards.optional().describe(
        "What agents may not do, must ask for, or need not ask for.",
      ),
      activity: activity.optional().describe(
        "With this, even empty, the collector keeps the journal current.",
      ),
      checkpoints: checkpoints.optional().describe(
        "With this, even empty, each turn's changes are kept for `rewind` and `explain`.",
      ),
    }),
    hasWork,
  ),
);

export type CheckedConfig = z.output<typeof configSchema>;
