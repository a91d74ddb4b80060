import { UsageError } from "../../support/errors.ts";
import { InboxWriter } from "../inbox/inbox_writer.ts";
import { createPing, type Ping, type PingRequest, requestProblem } from "../inbox/ping.ts";
import { choicesProblem } from "./choices.ts";

export type Question = PingRequest & {
  /** The answers that get a button. Any other text is still an answer. */
  choices?: readonly string[];
};

/** Like `sendPing`, for a ping that may have `choices`. */
export async function sendQuestion(
  inboxDir: string,
  { choices, ...pingRequest }: Question,
): Promise<Ping> {
  const problem = requestProblem(pingRequest) ?? (choices && choicesProblem(choices));
  if (problem) throw new UsageError(`cannot send: ${problem}`);
  if (choices && pingRequest.type !== "NEEDS-RESPONSE") {
    throw new UsageError("cannot send: only a NEEDS-RESPONSE ping has choices");
  }
  // `about`, `subject` and `expires` stay the last keys.
  const { about, subject, expires, ...first } = createPing(pingRequest);
  const ping = {
    ...first,
    ...choices && { choices },
    ...about && { about },
    ...subject && { subject },
    ...expires && { expires },
  };
  await new InboxWriter(inboxDir).append(ping);
  return ping;
}
