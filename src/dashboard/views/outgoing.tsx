// The cards about where the collector passes things on to: sinks and trace exports.
import type { ExportStatus } from "../../control/traces/export_cursor.ts";
import { counted, formatCount } from "../../support/format.ts";
import { fingerprint } from "../../support/hash.ts";
import type { SinkReport } from "../data/outgoing_watch.ts";
import { HealthRow, SENDING_LOOKS } from "./health.tsx";
import { Card, type Html } from "./parts.tsx";

function SetAsidePings({ name, set_aside, latestSetAside }: SinkReport): Html {
  return (
    <>
      <p class="toned bad">{counted(set_aside, "ping")} set aside</p>
      {latestSetAside.map(({ id, reason }) => (
        <p key={id} class="text muted">
          <code>{id}</code> {reason}
        </p>
      ))}
      <form method="post" action="sink-retry" class="buttons">
        <input type="hidden" name="name" value={name} />
        <button type="submit" formaction="sink-discard" data-confirm="Give these pings up?">
          Discard
        </button>
        <button type="submit">Try again</button>
      </form>
    </>
  );
}

function sinkRow(sink: SinkReport): Html {
  const { name, kind, inbox, state, sent, backlog, error, failing_since, fix } = sink;
  const facts = (
    <>
      {inbox} → {kind} · {formatCount(sent)} sent
      {backlog > 0 && (
        <span class={state === "ok" ? undefined : "toned warn"}>
          {` · ${formatCount(backlog)} waiting`}
        </span>
      )}
    </>
  );
  return (
    <HealthRow
      id={`sink-${fingerprint(name)}`}
      name={name}
      look={SENDING_LOOKS[state]}
      since={state === "failing" && failing_since}
      error={state === "failing" && error}
      facts={facts}
    >
      {state === "failing" && fix && <p class="text muted">{fix}</p>}
      {sink.set_aside > 0 && <SetAsidePings {...sink} />}
    </HealthRow>
  );
}

export function SinksCard({ sinks }: { sinks: SinkReport[] }): Html | null {
  if (sinks.length === 0) return null;
  return (
    <Card id="sinks" title="Sinks">
      <ul class="rows">{sinks.map(sinkRow)}</ul>
    </Card>
  );
}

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
