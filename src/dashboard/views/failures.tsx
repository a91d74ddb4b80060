import type { Child } from "hono/jsx";
import type { DeadLetter } from "../../pings/sources/drop_folder/dead_letters.ts";
import type { FailedRequest } from "../../pings/sources/webhook/failed_requests.ts";
import { tildePath } from "../../support/folders.ts";
import { formatCount } from "../../support/format.ts";
import { fingerprint } from "../../support/hash.ts";
import type { FailureLists } from "../data/failures.ts";
import { Age, Card, Count, Empty, type Html } from "./parts.tsx";

const MAX_SHOWN = 100;

interface RowProps {
  id: string;
  name: string;
  ts: string;
  reason: string;
  note: Child;
  children: Child;
}

function Row({ id, name, ts, reason, note, children }: RowProps): Html {
  return (
    <li id={`failure-${fingerprint(id)}`} class="failure">
      <div>
        <p class="meta">
          <b class="mono">{name}</b>
          <span>
            <Age ts={ts} /> ago
          </span>
        </p>
        <p class="text reason">{reason}</p>
        <p class="muted">{note}</p>
      </div>
      {children}
    </li>
  );
}

function requestRow({ id, route, ts, reason }: FailedRequest): Html {
  return (
    <Row id={id} name={`POST ${route}`} ts={ts} reason={reason} note={<code>{id}</code>}>
      <form method="post" action="replay" class="buttons">
        <input type="hidden" name="id" value={id} />
        <button type="submit" formaction="discard" data-confirm="Delete this request for good?">
          Discard
        </button>
        <button type="submit" data-row>Try again</button>
      </form>
    </Row>
  );
}

function letterRow({ name, path, ts, reason }: DeadLetter): Html {
  return (
    <Row id={name} name={name} ts={ts} reason={reason} note={<code>{tildePath(path)}</code>}>
      <form method="post" action="retry" class="buttons">
        <input type="hidden" name="name" value={name} />
        <button type="submit" data-row>Try again</button>
      </form>
    </Row>
  );
}

interface ListProps<Item> {
  id: string;
  title: string;
  advice: string;
  items: Item[];
  row(item: Item): Html;
  aside?: Child;
}

function List<Item>({ id, title, advice, items, row, aside }: ListProps<Item>): Html | null {
  if (items.length === 0) return null;
  const rest = items.length - MAX_SHOWN;
  return (
    <Card
      id={id}
      title={[title, <Count key="count" count={items.length} tone="bad" />]}
      aside={aside}
    >
      <ul class="rows">{items.slice(0, MAX_SHOWN).map(row)}</ul>
      <footer>{rest > 0 && `And ${formatCount(rest)} older. `}{advice}</footer>
    </Card>
  );
}

export function FailureCards({ requests, deadLetters }: FailureLists): Html {
  if (requests.length + deadLetters.length === 0) {
    return (
      <section class="card">
        <Empty title="Nothing has failed">
          A webhook that its route fails on, or a dropped file that is no ping, is kept here with
          the reason.
        </Empty>
      </section>
    );
  }
  const replayAll = requests.length > 1 && (
    <form method="post" action="replay">
      <button type="submit">Try all again</button>
    </form>
  );
  return (
    <>
      <List
        id="failed-requests"
        title="Failed requests"
        advice="Fix the route first: a request runs again through the config as it is then."
        items={requests}
        row={requestRow}
        aside={replayAll}
      />
      <List
        id="dead-letters"
        title="Dead letters"
        advice="Fix the file where it lies first: trying again moves it back to the drop folder."
        items={deadLetters}
        row={letterRow}
      />
    </>
  );
}
