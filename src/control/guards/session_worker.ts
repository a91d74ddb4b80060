import { catchUp } from "../../activity/journal/catch_up.ts";
import { journalIdOf, openJournal } from "../../activity/journal/database.ts";
import { logFolders, type LogName, logsUnder } from "../../activity/journal/scan/find_logs.ts";
import type { JournalSettings } from "../../activity/journal/settings.ts";
import { getSession, type Session } from "../../activity/reports/sessions.ts";
import { LOG_READERS } from "../../agents/log_readers.ts";
import type { AgentName } from "../../agents/names.ts";
import { statOf } from "../../support/files.ts";
import { configureLog } from "../../support/log.ts";
import { serveCalls } from "../../support/thread.ts";

export interface SessionOrder {
  settings: JournalSettings;
  agent: AgentName;
  id: string;
  /** Its log, where the hook names one. */
  transcript?: string;
}

const RECENT_MS = 24 * 3600_000;
const SUBAGENT_DEPTH = 4;

/** Its own log, and its subagents' beside it. Where none is named, the agent's recent ones. */
function logsOf({ agent, transcript }: SessionOrder): LogName[] {
  const path = transcript && LOG_READERS.get(agent)?.logOf(transcript);
  if (path) {
    const beside = { path: path.replace(/\.jsonl$/, ""), depth: SUBAGENT_DEPTH };
    return [{ agent, path }, ...logsUnder(agent, beside)];
  }
  const isRecent = (path: string): boolean =>
    Date.now() - (statOf(path)?.mtime?.getTime() ?? 0) < RECENT_MS;
  return logFolders().filter((folder) => folder.agent === agent)
    .flatMap((folder) => [...logsUnder(agent, folder)])
    .filter(({ path }) => [path, ...LOG_READERS.get(agent)?.partsOf?.(path) ?? []].some(isRecent));
}

export const calls = serveCalls({
  /** Tells the session twice: as the journal has it, and once its logs have been read. */
  async read(order: SessionOrder, tell: (session?: Session) => void): Promise<void> {
    // A hook's stderr is the client's.
    configureLog({ sink() {} });
    using db = openJournal(order.settings);
    const look = (): Session | undefined => getSession(db, journalIdOf(db, order.agent, order.id));
    await tell(look());
    await catchUp(db, order.settings, { logs: logsOf(order) });
    await tell(look());
  },
});
