// Guards' questions. An agent stands still until each is answered, so they come first, unfolded.
import { isAllowing, isLapse } from "../../pings/inbox/answer.ts";
import { isAnswered, type Receipt } from "../../pings/inbox/receipt.ts";
import { formatCount } from "../../support/format.ts";
import { fingerprint } from "../../support/hash.ts";
import type { TrackedPing } from "../data/inboxes.ts";
import { pingLink } from "../links.ts";
import { Choices } from "./choices.tsx";
import { Age, Card, Count, excerpt, type Html } from "./parts.tsx";

/** Nothing is allowed half read: a longer one has its buttons on its own page. */
const MAX_LENGTH = 2000;

/** Who asks, the call, and the reason with the time limit. */
function paragraphsOf(payload: string): [string, string, string] {
  const [who, ...rest] = payload.split("\n\n");
  const terms = rest.length > 1 ? rest.pop()! : "";
  return [who, rest.join("\n\n"), terms];
}

function Outcome({ receipt }: { receipt: Receipt }): Html {
  if (isAllowing(receipt)) return <b class="outcome allowed">Allowed</b>;
  return <b class="outcome">{isLapse(receipt) ? "Denied: no answer" : "Denied"}</b>;
}

/** A closed one is as high as it was open, so that the next one's buttons stay where they are. */
function questionRow(tracked: TrackedPing): Html {
  const { ping: { payload, ts }, inbox, key, receipts } = tracked;
  const closing = receipts.find(({ state }) => isAnswered(state));
  const [who, call, terms] = paragraphsOf(payload);
  const link = pingLink(inbox, key);
  const isWhole = payload.length <= MAX_LENGTH;
  return (
    <li
      id={`question-${fingerprint(`${inbox}/${key}`)}`}
      class="detail"
      data-question={closing ? "closed" : "open"}
    >
      <p class="ends">
        <a class="text" href={link} data-row>{isWhole ? who : excerpt(who)}</a>
        <span class="state muted">
          <Age ts={ts} />
        </span>
      </p>
      {call && <pre class="text payload">{isWhole ? call : excerpt(call)}</pre>}
      <div class="terms">
        <p class="text muted">{isWhole && terms}</p>
        <div class="verdict">
          {isWhole
            ? <Choices tracked={tracked} />
            : <a href={link}>Read all {formatCount(payload.length)} characters, and answer</a>}
          {closing && <Outcome receipt={closing} />}
        </div>
      </div>
    </li>
  );
}

export function QuestionsCard({ questions }: { questions: TrackedPing[] }): Html | null {
  if (questions.length === 0) return null;
  const count = (
    <Count
      key="count"
      count={questions.filter(({ state }) => !isAnswered(state)).length}
      tone="warn"
    />
  );
  return (
    <Card id="questions" title={["A guard asks", count]}>
      <ul class="rows">{questions.map(questionRow)}</ul>
    </Card>
  );
}
