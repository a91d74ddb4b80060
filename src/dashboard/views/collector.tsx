import type { Settings } from "../../config/settings.ts";
import type { HealthAnswer } from "../../pings/sources/webhook/health.ts";
import { counted, formatCount } from "../../support/format.ts";
import { fingerprint } from "../../support/hash.ts";
import { describeFault, type Health } from "../../support/health.ts";
import { urlOf } from "../../support/loopback.ts";
import type { CollectorState } from "../data/collector_watch.ts";
import { HealthRow, SENDING_LOOKS } from "./health.tsx";
import { Age, Card, Command, type Html, type Look, Status } from "./parts.tsx";

const LOOKS: Record<CollectorState["state"], Look> = {
  running: { label: "Running", tone: "good" },
  stopped: { label: "Not running", tone: "bad" },
  blocked: { label: "Not answering", tone: "bad" },
  unknown: { label: "Unknown", tone: "plain" },
};

const ADVICE = {
  stopped: ["No event gets in or is passed on until it runs.", "agent-watcher service install"],
  blocked: ["What has its port does not answer as a collector.", "agent-watcher doctor"],
  unknown: ["It has no fixed port or drop folder to be found by.", "agent-watcher service status"],
};

function Counts({ health: { routes = {}, sources = {} } }: { health: HealthAnswer }): Html {
  const others = Object.entries(sources).filter(([name]) => name !== "webhook");
  return (
    <table>
      <thead>
        <tr>
          <th>Source</th>
          <th class="number">Delivered</th>
          <th class="number">Errors</th>
        </tr>
      </thead>
      <tbody>
        {[...Object.entries(routes), ...others].map(([name, { emitted, errors }]) => (
          <tr key={name}>
            <td class="mono fill">{name}</td>
            <td class="number">{formatCount(emitted)}</td>
            <td class={errors > 0 ? "number toned bad" : "number muted"}>{formatCount(errors)}</td>
          </tr>
        ))}
      </tbody>
    </table>
  );
}

function Parts({ parts }: { parts: Health[] }): Html | null {
  if (parts.length === 0) return null;
  const hasFault = parts.some(({ state }) => state === "failing");
  return (
    <details id="parts" open={hasFault}>
      <summary class="strip plain">{counted(parts.length, "background part")}</summary>
      <ul class="rows">
        {parts.map(({ part, state, progress_at, faults }) => (
          <HealthRow
            key={part}
            id={`part-${fingerprint(part)}`}
            name={part}
            look={SENDING_LOOKS[state]}
            since={faults[0]?.since}
            error={faults.map((it) => [describeFault(it), it.fix].join(". ")).join(" ")}
            facts={progress_at
              ? (
                <>
                  Last progress <Age ts={progress_at} /> ago
                </>
              )
              : "Started"}
          />
        ))}
      </ul>
    </details>
  );
}

interface Props {
  collector: CollectorState;
  settings: Settings;
  failures: number;
  parts: Health[];
}

function Report({ collector, settings, parts }: Omit<Props, "failures">): Html {
  const { listen, dropFolder } = settings;
  if (collector.state !== "running") {
    const [why, command] = ADVICE[collector.state];
    return (
      <div class="detail">
        <p class="muted">{why}</p>
        <Command line={command} />
      </div>
    );
  }
  const { health, startedAt } = collector;
  return (
    <>
      {health && <Counts health={health} />}
      <Parts parts={parts} />
      <footer>
        {startedAt && listen
          ? (
            <p>
              Up <Age ts={startedAt} /> on <code>{urlOf(listen)}</code>
            </p>
          )
          : (
            <p>
              {dropFolder ? "It watches the drop folder." : "It has no fixed port or drop folder."}
            </p>
          )}
      </footer>
    </>
  );
}

export function CollectorCard({ failures, ...report }: Props): Html {
  return (
    <Card id="collector" title="Collector" aside={<Status {...LOOKS[report.collector.state]} />}>
      {failures > 0 && (
        <a id="failure-count" class="strip bad" href="failures" data-row>
          {counted(failures, "event")} gave no ping <span>See why →</span>
        </a>
      )}
      <Report {...report} />
    </Card>
  );
}
