// Checks where the collector passes things on to: sinks and trace exports.
import type { ResolvedConfig } from "../../config/resolved.ts";
import type { Settings } from "../../config/settings.ts";
import { type ExportStatus, exportStatus } from "../../control/traces/export_cursor.ts";
import type { SinkName } from "../../pings/sinks/sink.ts";
import { describeStatus, listSetAside, sinkStatus } from "../../pings/sinks/status.ts";
import { counted } from "../../support/format.ts";
import { joinWords } from "../../support/shell_words.ts";
import { START } from "./collector.ts";
import { broken, type Finding, ok, warning } from "./finding.ts";

function checkSink(settings: Settings, sink: SinkName): Finding[] {
  const status = sinkStatus(settings, sink);
  const message = `${sink.name}: ${describeStatus(status)}`;
  const name = joinWords([sink.name]);
  const findings = [
    {
      ok: ok(message),
      stopped: broken(message, START),
      failing: broken(
        message,
        status.fix ?? `Its pings wait. Try it: agent-watcher check --sink ${name}. ` +
            `If one ping is the cause: agent-watcher sinks ${name} --skip`,
      ),
    }[status.state],
  ];
  const [latest] = status.set_aside > 0 ? listSetAside(settings, sink, 1) : [];
  if (!latest) return findings;
  return [
    ...findings,
    broken(
      `${sink.name} set ${
        counted(status.set_aside, "ping")
      } aside; the latest is ${latest.id}: ${latest.reason}`,
      `Mend the cause, then run: agent-watcher sinks ${name} --retry. To give them up: --discard`,
    ),
  ];
}

export function checkSinks({ settings, sinks }: ResolvedConfig): Finding[] {
  return sinks.flatMap((sink) => checkSink(settings, sink));
}

const RECENT_MS = 86_400_000;

function findingOf(status: ExportStatus): Finding {
  const { name, state, sent, rejected, error, fix, lastRejection } = status;
  const counts = `${name}: ${counted(sent, "span")} sent`;
  if (state === "stopped") return warning(`${counts}; no collector runs it`, START);
  if (state === "failing") {
    return broken(`${counts}; failing: ${error}`, fix ?? "See the collector's log.");
  }
  if (!lastRejection || Date.now() - Date.parse(lastRejection.at) > RECENT_MS) return ok(counts);
  return warning(
    `${counts}, and ${rejected} rejected: ${lastRejection.why}`,
    "Those are not sent again. If the receiver finds them too old, set since.",
  );
}

export function checkTraceExports({ settings, traceExports }: ResolvedConfig): Finding[] {
  return traceExports.map(({ name }) => findingOf(exportStatus(settings.stateDir, name)));
}
