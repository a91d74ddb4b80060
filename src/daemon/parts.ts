// All that the collector runs beside its servers. A new part is one more row here: the supervisor
// starts it, restarts it, ends it at a reload and reports its health. Each row loads its own code,
// so that a part which is not configured costs no memory.
import type { IntakeServer } from "../activity/intake/listener/server.ts";
import type { ResolvedConfig } from "../config/resolved.ts";
import { runReadersAsPart } from "../config/run_readers.ts";
import type { AgentRule } from "../control/rules/agent_rule.ts";
import type { FolderClaim } from "../pings/sources/drop_folder/folder_claim.ts";
import type { DedupeStore, SourceTools } from "../pings/sources/source.ts";
import type { KeptBodies } from "../pings/sources/webhook/kept_bodies.ts";
import { untilAborted } from "../support/delay.ts";
import { log } from "../support/log.ts";
import { load, moduleUrl } from "../support/own_files.ts";
import { runOnOwnThread } from "../support/part_thread.ts";
import type { Part } from "../support/supervise.ts";
import type { PreparedSink } from "./sinks.ts";

const PRUNE_EVERY_MS = 3600_000;

interface PartTools {
  claim?: FolderClaim;
  intake?: IntakeServer;
  bodies: KeptBodies;
  sinks: PreparedSink[];
  /** The variables that this config, or an earlier one of this collector, names as secrets. */
  secretVariables: Set<string>;
  toolsFor(source: string, store?: DedupeStore): SourceTools;
  /** Ends the collector, for a fault that no retry can mend. */
  die(error: unknown): void;
}

type RunPart = (part: Part) => Promise<unknown>;

/** The parts that this config needs, by name. */
export function partsOf(config: ResolvedConfig, tools: PartTools): [string, RunPart][] {
  const { settings, dropFolder, customSources, agentRules, launches, traceExports, fleet } = config;
  const { claim, bodies, sinks, toolsFor, die } = tools;
  const { pingRules, journalRules } = Object.groupBy(
    agentRules,
    ({ on }) => on === "unanswered" ? "pingRules" : "journalRules",
  );
  const needsJournal = settings.activity.enabled || fleet || journalRules;
  const caughtUp = Promise.withResolvers<void>();
  caughtUp.promise.then(() => log.info("the journal is current"));

  const runRules = async (part: Part, rules: AgentRule[]): Promise<void> => {
    const { runAgentRules } = await load<typeof import("../control/rules/agent_rules.ts")>(
      "../control/rules/agent_rules.ts",
      import.meta.url,
    );
    await runAgentRules(part, settings, rules, toolsFor("agents"));
  };

  const parts: [name: string, isNeeded: unknown, run: RunPart][] = [
    ...Object.entries(customSources).map(([name, source]): [string, true, RunPart] => [
      `source ${name}`,
      true,
      async (part) => {
        const { runCustomSource } = await load<typeof import("../pings/sources/custom.ts")>(
          "../pings/sources/custom.ts",
          import.meta.url,
        );
        await runCustomSource(part, name, source, toolsFor(`custom:${name}`));
      },
    ]),

    ["drop folder", claim, async (part) => {
      const { watchDropFolder } = await load<
        typeof import("../pings/sources/drop_folder/watch.ts")
      >("../pings/sources/drop_folder/watch.ts", import.meta.url);
      await watchDropFolder(
        part,
        claim!,
        dropFolder!.pollSeconds,
        toolsFor("drop_folder", "drops"),
        die,
      );
    }],

    ...sinks.map(({ name, run }): [string, true, RunPart] => [
      name,
      true,
      run,
    ]),

    ["clean-up", true, (part) => part.repeat(() => bodies.prune(), { everyMs: PRUNE_EVERY_MS })],

    ["Codex waker", true, async (part) => {
      const { runCodexWaker } = await load<typeof import("../control/delivery/codex_waker.ts")>(
        "../control/delivery/codex_waker.ts",
        import.meta.url,
      );
      await runCodexWaker(part, settings);
    }],

    ["launcher", launches.length > 0, async (part) => {
      const { launch } = await load<typeof import("./launch.ts")>("./launch.ts", import.meta.url);
      await launch(part, config, tools.secretVariables);
    }],

    ["pull requests", settings.pullRequests, async (part) => {
      const { outletOf, runPoller } = await load<
        typeof import("../control/pull_requests/run_poller.ts")
      >("../control/pull_requests/run_poller.ts", import.meta.url);
      const outlet = outletOf(toolsFor("pull_requests"), config.pullRequestWhen);
      await runPoller(part, { ...settings, pullRequests: settings.pullRequests! }, outlet);
    }],

    ["journal", needsJournal, async (part) => {
      const { keepJournalCurrent } = await load<typeof import("../activity/journal/updater.ts")>(
        "../activity/journal/updater.ts",
        import.meta.url,
      );
      await keepJournalCurrent(
        part,
        settings,
        (news) => news === "caught up" && caughtUp.resolve(),
      );
    }],

    ["readers", settings.activity.readers, (part) => runReadersAsPart(part, settings)],

    ["listener", tools.intake, (part) => tools.intake!.reportAs(part)],

    [
      "exports",
      traceExports.length > 0,
      (part) =>
        runOnOwnThread<typeof import("../control/traces/export_worker.ts").work>(
          part,
          moduleUrl("../control/traces/export_worker.ts", import.meta.url),
          settings,
          traceExports,
        ),
    ],

    ["fleet", fleet, (part) => {
      const worker = moduleUrl("./fleet_worker.ts", import.meta.url);
      return runOnOwnThread<typeof import("./fleet_worker.ts").work>(
        part,
        worker,
        settings,
        fleet!,
      );
    }],

    ["agent rules", journalRules, async (part) => {
      // Until then the journal may show a state that a session left while no collector ran.
      await Promise.race([caughtUp.promise, untilAborted(part.signal)]);
      await runRules(part, journalRules!);
    }],

    ["rules on unanswered pings", pingRules, (part) => runRules(part, pingRules!)],
  ];
  return parts.filter(([, isNeeded]) => isNeeded).map(([name, , run]) => [name, run]);
}
