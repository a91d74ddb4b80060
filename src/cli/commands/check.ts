import { guardWarnings } from "../../config/guard_warnings.ts";
import { loadConfig } from "../../config/load.ts";
import { repeatedKeyWarnings } from "../../config/repeated_keys.ts";
import { launchRisks } from "../../config/resolved.ts";
import { readSecrets } from "../../config/secrets.ts";
import { UsageError } from "../../support/errors.ts";
import { load } from "../../support/own_files.ts";
import { print, printJson, printNote } from "../../support/stdio.ts";
import { paint, safeLine } from "../../support/terminal.ts";
import { GUARD_OPTIONS, tryGuards } from "../check/guards.ts";
import { formatOverview, overviewOf } from "../check/overview.ts";
import { tryRoute } from "../check/try_route.ts";
import { type Command, JSON_OPTION } from "../command.ts";

export default {
  options: {
    route: { value: "ROUTE", help: "Show what a request to this route would give" },
    body: { value: "FILE", help: "That request's body; - reads stdin" },
    header: { value: "'K: V'", short: "H", repeatable: true, help: "One of its headers" },
    sink: { value: "NAME", help: "Send one test message through this sink" },
    ...GUARD_OPTIONS,
    ...JSON_OPTION,
  },
  examples: [
    ["check", "Report every problem, or list the sources, routes and folders"],
    ["check --route /ci --body sample.json", "A dry run: it writes nothing, and needs no secret"],
    ["check --route /github --body push.json --header 'X-GitHub-Event: push'", "With a header"],
    ["check --sink phone", "Really send a test message, and show the sink's backlog"],
    ["check --tool shell --input 'git push --force'", "What the guards would say"],
  ],
  async run(args): Promise<void> {
    const config = await loadConfig(args.text("config"));
    if (args.flag("sink")) {
      const { checkSink } = await load<typeof import("../check/try_sink.ts")>(
        "../check/try_sink.ts",
        import.meta.url,
      );
      return await checkSink(config, args);
    }
    if (args.flag("tool") || args.flag("input")) return await tryGuards(config.settings, args);
    if (args.flag("route")) return await tryRoute(config, args);
    if (args.flag("body") || args.flag("header")) {
      throw new UsageError("--body and --header need --route PATH");
    }
    const warnings = readSecrets(config).problems;
    const risks = launchRisks(config);
    const doubts = [
      ...repeatedKeyWarnings(config.settings.configFile),
      ...guardWarnings(config.settings),
    ].map(({ problem, fix }) => `${problem}. ${fix}`);
    const overview = overviewOf(config);
    if (config.settings.pullRequests) {
      const { pullRequestsOverview } = await load<typeof import("../check/pull_requests.ts")>(
        "../check/pull_requests.ts",
        import.meta.url,
      );
      const { settings } = config;
      overview.pull_requests = await pullRequestsOverview(settings, config.settings.pullRequests);
    }
    if (args.flag("json")) printJson({ ...overview, warnings: [...warnings, ...risks, ...doubts] });
    else print(formatOverview(overview));
    const label = paint("yellow", "warning:", Deno.stderr);
    for (const doubt of doubts) printNote(`${label} ${safeLine(doubt)}`);
    for (const risk of risks) printNote(`${label} ${safeLine(risk)}. Give the route a secret.`);
    for (const warning of warnings) {
      printNote(`${label} ${safeLine(warning)}. The collector will not start without it.`);
    }
  },
} satisfies Command;
