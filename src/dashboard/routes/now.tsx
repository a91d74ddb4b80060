import { followedStatuses } from "../../activity/intake/status.ts";
import { costs } from "../../activity/reports/costs.ts";
import { listQuota } from "../../activity/reports/quota.ts";
import { countSessions } from "../../activity/reports/sessions.ts";
import { liveStatus } from "../../control/delivery/session_pings.ts";
import { isAnswered } from "../../pings/inbox/receipt.ts";
import { pluginStatuses } from "../../setup/connect/plugins/apply_plugin.ts";
import { spanAround } from "../../support/calendar.ts";
import { UserError } from "../../support/errors.ts";
import type { Machine } from "../data/machine.ts";
import type { PageBuilder } from "../page.tsx";
import { CollectorCard } from "../views/collector.tsx";
import { FleetCard } from "../views/fleet.tsx";
import { Troubles } from "../views/health.tsx";
import { ListenerCard, ReadersCard } from "../views/intake.tsx";
import { type Activity, LiveSessions, OpenPingsCard, TodayCard } from "../views/now.tsx";
import { SinksCard, TraceExportsCard } from "../views/outgoing.tsx";
import { JournalNotice } from "../views/parts.tsx";
import { QuestionsCard } from "../views/questions.tsx";
import { QuotaCard } from "../views/quota.tsx";
import { RunsCard } from "../views/runs.tsx";

const PINGS_SHOWN = 8;

/** Undefined while the journal cannot tell: the pings beside it still matter. */
async function activityOf({ journal, settings }: Machine): Promise<Activity | undefined> {
  if (!journal.knowsWhoIsLive) return undefined;
  try {
    const { db } = journal;
    const today = spanAround(Date.now(), "day");
    return {
      sessions: await liveStatus(db, settings),
      sessionsToday: countSessions(db, today),
      spendToday: costs(db, today).totals,
    };
  } catch (error) {
    if (error instanceof UserError) return undefined;
    throw error;
  }
}

export const nowPage: PageBuilder = async (c, overview) => {
  const { machine } = c.var.tools;
  const { inboxes, journal, collector, outgoing, settings } = machine;
  const activity = await activityOf(machine);
  const { sinks, exports, runs, fleet, parts } = outgoing.reports();
  const questions = inboxes.questions();
  const openQuestions = questions.filter(({ state }) => !isAnswered(state)).length;
  const open = { only: "open", limit: PINGS_SHOWN } as const;
  const pressing = inboxes.list({
    ...open,
    limit: PINGS_SHOWN + questions.length,
    pressingOnly: true,
  })
    .filter(({ inbox, key }) => !questions.some((it) => it.inbox === inbox && it.key === key));
  const others = inboxes.list(open).filter(({ ping }) =>
    ping.type === "INFO" && ping.priority !== "urgent"
  );
  const total = overview.inboxes.reduce((sum, { open }) => sum + open, 0);
  const content = (
    <div class="now">
      <div class="stack">
        <QuestionsCard questions={questions} />
        <JournalNotice journal={journal} />
        <Troubles troubles={overview.troubles} />
        {activity && <LiveSessions {...activity} />}
        <RunsCard runs={runs} />
        {fleet && <FleetCard {...fleet} />}
        <ListenerCard address={settings.activity.listen} port={machine.listener.latest} />
        {activity && (
          <ReadersCard sources={[...followedStatuses(journal.db, settings), ...pluginStatuses()]} />
        )}
      </div>
      <aside class="stack">
        <OpenPingsCard
          pings={await inboxes.located([...pressing, ...others].slice(0, PINGS_SHOWN))}
          total={total - openQuestions}
          hasQuestions={openQuestions > 0}
          agent={settings.agent}
        />
        {activity && activity.sessionsToday > 0 && <TodayCard {...activity} />}
        {activity && <QuotaCard windows={listQuota(journal.db)} />}
        <CollectorCard
          collector={collector.latest}
          settings={settings}
          failures={overview.failures}
          parts={parts}
        />
        <SinksCard sinks={sinks} />
        <TraceExportsCard exports={exports} />
      </aside>
    </div>
  );
  return { title: "Now", view: "now", content };
};
