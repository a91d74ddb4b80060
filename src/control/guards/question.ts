import { projectOf } from "../../activity/journal/store/project.ts";
import { formatDuration } from "../../support/format.ts";
import { COLLECTOR } from "../../pings/inbox/ping.ts";
import type { Question } from "../../pings/questions/send_question.ts";
import { tildePath } from "../../support/folders.ts";
import { safeLine, safeText } from "../../support/terminal.ts";
import { questionSource } from "./answerers.ts";
import type { GuardedCall } from "./call.ts";
import type { Guard } from "./guard.ts";

/** Who asks and where come first, so that a long command cannot push them out of sight. */
export function questionOf(
  { question, reason }: Guard,
  { agent, tool, toolName, folder, text }: GuardedCall,
  session: string,
  seconds: number,
): Question {
  const wish = tool === "shell" ? "run" : `use ${toolName}`;
  const lines = [
    safeLine(`${agent} in ${projectOf(folder)} (${tildePath(folder)}) wants to ${wish}:`),
    "",
    safeText(text),
    "",
    ...reason ? [reason] : [],
    `Answer allow or deny within ${formatDuration(seconds)}.`,
  ];
  return {
    from: COLLECTOR,
    to: question!.recipient,
    type: "NEEDS-RESPONSE",
    priority: "urgent",
    payload: lines.join("\n"),
    source: questionSource(agent, session),
    choices: ["allow", "deny"],
  };
}
