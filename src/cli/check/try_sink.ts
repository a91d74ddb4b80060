import type { ResolvedConfig } from "../../config/resolved.ts";
import { readSinkSecrets } from "../../pings/sinks/sink_secrets.ts";
import { describeStatus, sinkNamed, sinkStatus } from "../../pings/sinks/status.ts";
import { trySink } from "../../pings/sinks/try_sink.ts";
import { UsageError } from "../../support/errors.ts";
import { print, printJson } from "../../support/stdio.ts";
import { paint, safeLine } from "../../support/terminal.ts";
import type { Args } from "../command.ts";

/** `check --sink`: one test message, and then the sink's state. */
export async function checkSink({ sinks, settings }: ResolvedConfig, args: Args): Promise<void> {
  const { ready, problems } = readSinkSecrets(sinkNamed(sinks, args.text("sink")!));
  if (problems.length > 0) {
    throw new UsageError(
      problems.join("\n  "),
      "Write the file, or set the variable in this shell.",
    );
  }
  const { id } = await trySink(ready, settings.agent);
  const status = sinkStatus(settings, ready);
  if (args.flag("json")) return printJson({ ...status, test_id: id });
  const taps = ready.replies ? ", and a tap would come back" : "";
  print(`${paint("green", "ok")} ${safeLine(`${ready.name} took the test message ${id}${taps}`)}`);
  print(`  ${safeLine(describeStatus(status))}`);
}
