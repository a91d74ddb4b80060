// The cards about what brings activity into the journal: the listener and the readers.
import {
  describeCounts,
  type ListenerHealth,
  recentFault,
} from "../../activity/intake/listener/health.ts";
import type { SourceStatus } from "../../activity/intake/status.ts";
import { fingerprint } from "../../support/hash.ts";
import type { PortState } from "../../support/http/ask_health.ts";
import { type Address, urlOf } from "../../support/loopback.ts";
import { HealthRow } from "./health.tsx";
import { Card, type Html, Status } from "./parts.tsx";

const LOOKS = {
  collector: { label: "Running", tone: "good" },
  faulty: { label: "Needs a look", tone: "warn" },
  closed: { label: "Not running", tone: "bad" },
  other: { label: "Port in use", tone: "bad" },
} as const;

interface Props {
  address?: Address;
  port?: PortState<ListenerHealth>;
}

export function ListenerCard({ address, port }: Props): Html | null {
  if (!address || !port) return null;
  const health = port.state === "collector" ? port.health : undefined;
  const fault = health && recentFault(health);
  const status = <Status {...LOOKS[fault ? "faulty" : port.state]} />;
  return (
    <Card id="listener" title="Records and OTLP" aside={status}>
      {health && (
        <div class="health">
          <p class="text">{describeCounts(health)}</p>
          {fault && <p class="text toned bad">{fault}</p>}
        </div>
      )}
      <footer>
        On <code>{urlOf(address)}</code>
      </footer>
    </Card>
  );
}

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
