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

/** Undefined for a ping that any session may have. */
export function addressOf({ about, source = "" }: Ping): Address | undefined {
  // A watch that no session set up belongs to the whole inbox.
  const isOwned = (source.startsWith("forge:") && source !== "forge:report") ||
    (source.startsWith("watch:") && about?.session);
  if (isOwned) return { ...about, only: "owner" };
  // The reply to a session's question names that session.
  return !about && source.startsWith("reply:") ? { only: "person" } : about;
}
