import { messageOf } from "../../src/support/errors.ts";
import { benchApiProxy } from "./api_proxy.ts";
import { benchBusy } from "./busy.ts";
import { benchCheckpoints } from "./checkpoints.ts";
import { benchWithClients } from "./clients.ts";
import { benchCommands } from "./commands.ts";
import { benchDashboard } from "./dashboard.ts";
import { benchDrops } from "./drops.ts";
import { benchExcerpt } from "./excerpt.ts";
import { benchFirstLook, benchFirstLookGrowth } from "./first_look.ts";
import { benchFleet } from "./fleet.ts";
import { benchManyHosts } from "./many_hosts.ts";
import { benchGitHubPush, benchOneClient, benchTinyBody } from "./ingest.ts";
import { benchJournal } from "./journal.ts";
import { benchMasking } from "./masking.ts";
import { benchMcpProxy } from "./mcp_proxy.ts";
import { benchGrowth, benchIdle, benchIdleWithEverything } from "./memory.ts";
import { benchOtlp } from "./otlp.ts";
import { installPeers } from "./peers.ts";
import { benchPush } from "./push.ts";
import { benchSessions } from "./sessions.ts";
import { benchSinks } from "./sinks.ts";
import { benchStatusLine } from "./status_line.ts";
import { benchSubjects } from "./subjects.ts";

const BENCHMARKS: Record<string, () => Promise<unknown>> = {
  tiny: benchTinyBody,
  github: benchGitHubPush,
  latency: benchOneClient,
  busy: () => benchBusy(),
  drops: benchDrops,
  sinks: benchSinks,
  otlp: benchOtlp,
  "api-proxy": benchApiProxy,
  fleet: benchFleet,
  "many-hosts": benchManyHosts,
  commands: benchCommands,
  subjects: benchSubjects,
  "status-line": benchStatusLine,
  "mcp-proxy": benchMcpProxy,
  sessions: benchSessions,
  "tool-calls": () => benchWithClients("tool_calls"),
  "right-session": () => benchWithClients("right_session"),
  "prs-wake": () => benchWithClients("pull_requests"),
  "prs-quota": () => benchWithClients("pull_request_costs", "quota"),
  "prs-idle": () => benchWithClients("pull_request_costs", "idle"),
  "first-look": benchFirstLook,
  push: benchPush,
  idle: benchIdle,
  "idle-all": benchIdleWithEverything,
  growth: benchGrowth,
  journal: () => benchJournal(),
  masking: benchMasking,
  excerpt: benchExcerpt,
  checkpoints: benchCheckpoints,
  dashboard: benchDashboard,
};
/** Run only when named, since each writes 5 GB. */
const EXTRA = {
  "journal-4gb": () => benchJournal({ times: 10 }),
  "busy-4gb": () => benchBusy({ times: 10 }),
  "first-look-10m": benchFirstLookGrowth,
};
const ALL: typeof BENCHMARKS = { ...BENCHMARKS, ...EXTRA };

const names = Deno.args.length > 0 ? Deno.args : Object.keys(BENCHMARKS);
if (names.some((name) => !Object.hasOwn(ALL, name))) {
  console.error(`Usage: deno task bench [${Object.keys(ALL).join(" | ")}]...`);
  Deno.exit(2);
}
installPeers();
for (const name of names) {
  try {
    await ALL[name]();
  } catch (error) {
    console.error(`${name} could not be measured: ${messageOf(error)}`);
    Deno.exitCode = 1;
  }
}
