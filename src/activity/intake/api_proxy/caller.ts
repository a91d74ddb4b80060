import { type ApiCaller, knownApiCaller } from "../../../agents/api_callers.ts";
import { fingerprint } from "../../../support/hash.ts";
import { localDay } from "../../../support/calendar.ts";
import type { ObservedSession } from "../observation.ts";

export const OWN_HEADER_PREFIX = "x-agent-watcher-";

function namedCaller(headers: Headers): Partial<ApiCaller> {
  const [agent, session, cwd] = ["agent", "session", "cwd"].map((name) => {
    const value = headers.get(OWN_HEADER_PREFIX + name) || undefined;
    try {
      return value && decodeURIComponent(value);
    } catch {
      return value;
    }
  });
  return { agent, session, cwd: cwd?.startsWith("/") ? cwd : undefined };
}

export function callerOf(headers: Headers): Partial<ApiCaller> {
  const named = namedCaller(headers);
  return named.agent || named.session ? named : { ...named, ...knownApiCaller(headers) };
}

/** A request that names no session goes to one for its upstream and day. */
export function sessionOf(
  caller: Partial<ApiCaller>,
  upstream: string,
  at: number,
): ObservedSession {
  const { agent = upstream, session, parent, cwd } = caller;
  const whose = { observer: "api_proxy", agent, cwd } as const;
  if (session) return { ...whose, session, parent };
  const title = `Requests to ${upstream}`;
  const parts = new Set([agent, upstream, localDay(at), ...cwd ? [fingerprint(cwd)] : []]);
  return { ...whose, session: [...parts].join("-"), isStandIn: true, title };
}
