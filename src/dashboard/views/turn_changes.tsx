import type { FileDiff } from "../../activity/checkpoints/turn_diffs.ts";
import { localClock } from "../../support/calendar.ts";
import { counted } from "../../support/format.ts";
import type { TurnChanges } from "../data/turn_changes.ts";
import { Badge, Command, excerpt, type Html } from "./parts.tsx";

const LINE_CLASSES: Record<string, string> = { "+": "added", "-": "removed", "@": "place" };

function Counts({ diffs }: { diffs: readonly FileDiff[] }): Html {
  const [added, removed] = (["added", "removed"] as const)
    .map((side) => diffs.reduce((sum, diff) => sum + diff[side], 0));
  return (
    <span class="counts">
      {added > 0 && <span class="good toned">+{added}</span>}
      {removed > 0 && <span class="bad toned">−{removed}</span>}
    </span>
  );
}

function File({ diff }: { diff: FileDiff }): Html {
  const { path, status, lines, note } = diff;
  return (
    <figure>
      <figcaption>
        <code>{path}</code>
        {status !== "changed" && <span class="muted">{status}</span>}
        <Counts diffs={[diff]} />
        {note && <span class="muted">{note}</span>}
      </figcaption>
      {lines.length > 0 && (
        <pre>{lines.map((line, at) => <span key={at} class={LINE_CLASSES[line[0]]}>{line + "\n"}</span>)}</pre>
      )}
    </figure>
  );
}

export function Diffs({ turn }: { turn: TurnChanges }): Html {
  const { id, diffs, files, unsure, skipped, error, rewound_to } = turn;
  const more = diffs ? files.length - new Set(diffs.map(({ path }) => path)).size : 0;
  return (
    <>
      {error && <p class="bad toned">A snapshot failed, so this may not be all: {error}</p>}
      {diffs?.map((diff, at) => <File key={at} diff={diff} />) ??
        <a href={`checkpoints/${id}`}>Show the diff</a>}
      {more > 0 && <p class="muted">And {counted(more, "more file")}.</p>}
      {unsure.length > 0 && (
        <p class="muted">Changed by this turn or by someone else: {excerpt(unsure.join(", "))}</p>
      )}
      {skipped.length > 0 && (
        <p class="muted">Not stored: {excerpt(skipped.map(({ path }) => path).join(", "))}</p>
      )}
      <p class="muted">
        {rewound_to ? "To undo this rewind" : "To take this turn back, with all after it"}:
      </p>
      <Command line={`agent-watcher rewind ${id}`} />
    </>
  );
}

/** A row of the timeline, at the end of its turn. */
export function TurnRow({ turn }: { turn: TurnChanges }): Html {
  const { id, endedAt, files, unsure, diffs, error, rewound_to } = turn;
  return (
    <li id={`checkpoint-${id}`} class="changes" data-hold>
      <details>
        <summary data-row>
          <time>{endedAt < Infinity && localClock(endedAt)}</time>
          <span class="call">
            <b>{rewound_to ? "rewound" : "changed"} {counted(files.length, "file")}</b>
            {diffs && <Counts diffs={diffs} />}
            <code class="gist">{excerpt(files.join(" "))}</code>
            {unsure.length > 0 && <Badge tone="warn">{unsure.length} unsure</Badge>}
            {error && <Badge tone="bad">Snapshot failed</Badge>}
          </span>
        </summary>
        <div class="io diffs">
          <Diffs turn={turn} />
        </div>
      </details>
    </li>
  );
}
