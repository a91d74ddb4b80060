import type { Child } from "hono/jsx";
import { ownIdOf } from "../../activity/journal/database.ts";
import { search } from "../../activity/reports/search.ts";
import {
  countSessions,
  findSession,
  getSession,
  listSessions,
  STATUSES,
} from "../../activity/reports/sessions.ts";
import { askerOf } from "../../control/approvals/answerers.ts";
import { timelineWithPings } from "../../control/delivery/session_pings.ts";
import { linkTo } from "../links.ts";
import { choiceOf, ordinalOf, type PageBuilder } from "../page.tsx";
import { JournalNotice, Pager, rangeLabel } from "../views/parts.tsx";
import { QuestionsCard } from "../views/questions.tsx";
import { HitList, SessionFilters, SessionHead, SessionTable, titleOf } from "../views/sessions.tsx";
import { STEPS_PER_PAGE, TimelineCard } from "../views/timeline.tsx";
import { loadTurnChanges } from "./checkpoints.tsx";
import { filterOf } from "./filter.ts";

const PAGE_SIZE = 50;

export const sessionsPage: PageBuilder = (c) => {
  const { journal } = c.var.tools.machine;
  const { db } = journal;
  const { filter, form } = filterOf(c, db);
  const q = c.req.query("q") ?? "";
  const status = choiceOf(c, "status", STATUSES);
  const number = ordinalOf(c, "page") ?? 1;
  const offset = (number - 1) * PAGE_SIZE;
  const pageLink = (page: number): string =>
    linkTo("sessions", { q, status, ...form.chosen, page: page > 1 ? page : undefined });
  const pager = (hasMore: boolean, label?: string): Child => (
    <Pager
      label={label}
      back={[["Newer", number > 1 ? pageLink(number - 1) : undefined]]}
      on={[["Older", hasMore ? pageLink(number + 1) : undefined]]}
    />
  );

  function hits(): Child {
    const found = search(db, q, { ...filter, offset, limit: PAGE_SIZE + 1 });
    const ids = new Set(found.map(({ session_id }) => session_id));
    const titles = new Map([...ids].map((id) => [id, titleOf(findSession(db, id))]));
    return (
      <HitList
        hits={found.slice(0, PAGE_SIZE)}
        titles={titles}
        pager={pager(found.length > PAGE_SIZE)}
      />
    );
  }

  function table(): Child {
    const sessions = listSessions(db, { ...filter, status, offset, limit: PAGE_SIZE });
    const total = countSessions(db, { ...filter, status });
    const shown = pager(offset + PAGE_SIZE < total, rangeLabel(offset, sessions.length, total));
    return (
      <SessionTable sessions={sessions} isJournalEmpty={form.agents.length === 0} pager={shown} />
    );
  }

  const content = (
    <div class="stack">
      <JournalNotice journal={journal} />
      <SessionFilters form={form} q={q} status={status} />
      {q.trim() ? hits() : table()}
    </div>
  );
  return { title: "Sessions", view: "sessions", content };
};

export const timelinePage: PageBuilder = async (c) => {
  const { journal: { db }, inboxes, settings } = c.var.tools.machine;
  const session = findSession(db, c.req.param("id")!);
  const around = ordinalOf(c, "step");
  const isLatest = c.req.query("page") === "latest";
  const offset = isLatest ? -STEPS_PER_PAGE : ((ordinalOf(c, "page") ?? 1) - 1) * STEPS_PER_PAGE;
  const timeline = timelineWithPings(db, settings, session, {
    offset,
    around,
    limit: STEPS_PER_PAGE,
  });
  const turns = settings.checkpoints &&
    await (await loadTurnChanges()).turnChangesIn(settings, session, timeline);
  const parent = session.parent_id === null ? undefined : getSession(db, session.parent_id);
  const questions = session.status === "ended" ? [] : inboxes.questions().filter(({ ping }) => {
    const asker = askerOf(ping);
    return asker?.agent === session.agent && asker.session === ownIdOf(session);
  });
  const content = (
    <div class="stack reading">
      <SessionHead session={session} parent={parent} />
      <TimelineCard
        session={session}
        timeline={timeline}
        turns={turns}
        inbox={session.identity ?? settings.agent}
        target={around}
      />
      <QuestionsCard questions={questions} />
    </div>
  );
  return { title: titleOf(session), view: "sessions", content };
};
