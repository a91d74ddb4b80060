import { counted, formatCount } from "../../support/format.ts";
import type { ExportStatus } from "../../control/traces/export_cursor.ts";
import { fingerprint } from "../../support/hash.ts";
import { HealthRow, SENDING_LOOKS } from "./health.tsx";
import { Card, type Html } from "./parts.tsx";

function exportRow(status: ExportStatus): Html {
  const { name, state, sent, rejected, error, failingSince, lastRejection } = status;
  return (
    <HealthRow
      id={`export-${fingerprint(name)}`}
      name={name}
      look={SENDING_LOOKS[state]}
      since={state === "failing" && failingSince}
      error={state === "failing" && error}
      facts={`${counted(sent, "span")} sent`}
    >
      {rejected > 0 && (
        <p class="text toned warn">
          {formatCount(rejected)} rejected{lastRejection && `: ${lastRejection.why}`}
        </p>
      )}
    </HealthRow>
  );
}

export function TraceExportsCard({ exports }: { exports: ExportStatus[] }): Html | null {
  if (exports.length === 0) return null;
  return (
    <Card id="exports" title="Trace exports">
      <ul class="rows">{exports.map(exportRow)}</ul>
    </Card>
  );
}
