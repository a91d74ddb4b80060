import { runCollector } from "../../daemon/run.ts";
import { loadEnvFile } from "../../setup/service/env_file.ts";
import { keepLogShort } from "../../setup/service/log_file.ts";
import { messageOf, UserError } from "../../support/errors.ts";
import { trustSystemAuthorities } from "../../support/http/outgoing.ts";
import { configureLog, log } from "../../support/log.ts";
import type { Command } from "../command.ts";

export default {
  options: {
    "json-log": { help: "Log JSON lines" },
    "env-file": { value: "FILE", help: "Take NAME=value lines from this file, if it exists" },
  },
  examples: [
    ["", "Run until Ctrl-C; the config is loaded again whenever you save it"],
    ["run --config collector.yaml --json-log", "As a service would run it"],
  ],
  async run(args): Promise<number | void> {
    const json = args.flag("json-log");
    configureLog({ json });
    keepLogShort();
    try {
      args.list("env-file").forEach(loadEnvFile);
      // Before the config loads, since its own code may make the first request.
      trustSystemAuthorities();
      await runCollector(args.text("config"));
    } catch (error) {
      if (!json) throw error;
      const known = error instanceof UserError ? error : undefined;
      log.error("the collector cannot run", { error: messageOf(error), hint: known?.hint });
      return known?.exitCode ?? 1;
    }
  },
} satisfies Command;
