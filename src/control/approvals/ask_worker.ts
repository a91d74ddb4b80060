import type { Folders } from "../../pings/inbox/inbox_index.ts";
import { askAndWait, type Asked } from "../../pings/questions/ask.ts";
import type { Question } from "../../pings/questions/send_question.ts";
import { configureLog } from "../../support/log.ts";
import { serveCalls } from "../../support/thread.ts";

export const calls = serveCalls({
  ask(folders: Folders, question: Question, until: number, signal: AbortSignal): Promise<Asked> {
    // A hook's stderr is the client's.
    configureLog({ sink() {} });
    const timeoutMs = Math.max(0, Math.floor(until - Date.now()));
    return askAndWait(folders, question, { timeoutMs, signal, withdraw: true });
  },
});
