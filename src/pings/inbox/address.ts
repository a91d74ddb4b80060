import type { About } from "./about.ts";
import type { Ping } from "./ping.ts";

/** All that decides which session gets a ping: what it is about, and who may have it at all. */
export interface Address extends About {
  /**
   * `owner`: only the session that it names, that made its commit or that is on its branch,
   * whatever `delivery.unmatched` says. `person`: no session.
   */
  only?: "owner" | "person";
}

/** Marks the notice that tells a person why their question has no answer. It has this `source`. */
export function noAnswerSubject(source: string): string {
  return `no answer from ${source}`;
}

/** Undefined for a ping that any session may have. */
export function addressOf({ about, subject, source = "" }: Ping): Address | undefined {
  if (source.startsWith("forge:") && source !== "forge:report") return { ...about, only: "owner" };
  // The reply to a session's question names that session.
  const isAnswer = source.startsWith("reply:") || subject === noAnswerSubject(source);
  return !about && isAnswer ? { only: "person" } : about;
}
