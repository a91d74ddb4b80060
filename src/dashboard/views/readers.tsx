import type { SourceStatus } from "../../activity/intake/status.ts";
import { fingerprint } from "../../support/hash.ts";
import { HealthRow } from "./health.tsx";
import { Card, type Html } from "./parts.tsx";

function readerRow({ name, detail, problem }: SourceStatus, index: number): Html {
  return (
    <HealthRow
      id={`reader-${fingerprint(name + index)}`}
      name={name}
      look={problem ? { label: "Needs a look", tone: "warn" } : { label: "Fine", tone: "good" }}
      error={problem?.message}
      facts={detail}
    >
      {problem && <p class="text muted">{problem.fix}</p>}
    </HealthRow>
  );
}

export function ReadersCard({ sources }: { sources: SourceStatus[] }): Html | null {
  if (sources.length === 0) return null;
  return (
    <Card id="readers" title="Readers">
      <ul class="rows">{sources.map(readerRow)}</ul>
    </Card>
  );
}
