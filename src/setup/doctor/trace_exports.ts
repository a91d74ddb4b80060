import { counted } from "../../support/format.ts";
import type { ResolvedConfig } from "../../config/resolved.ts";
import { type ExportStatus, exportStatus } from "../../control/traces/export_cursor.ts";
import { START } from "./collector.ts";
import { broken, type Finding, ok, warning } from "./finding.ts";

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
