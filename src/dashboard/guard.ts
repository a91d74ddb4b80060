import type { Context, MiddlewareHandler } from "hono";
import { getCookie, setCookie } from "hono/cookie";
import { isSameSecret } from "../support/crypto.ts";
import { isForwarded } from "../support/loopback.ts";
import type { Keys } from "./keys.ts";
import { signedOutPage } from "./views/layout.tsx";

const COOKIE = "agent_watcher";
const COOKIE_SECONDS = 365 * 24 * 3600;

const HEADERS = {
  "Content-Security-Policy": [
    "default-src 'none'",
    "script-src 'self'",
    "style-src 'self'",
    "img-src 'self'",
    "connect-src 'self'",
    "form-action 'self'",
    "base-uri 'self'",
    "frame-ancestors 'none'",
  ].join("; "),
  "Cache-Control": "no-store",
  "Cross-Origin-Opener-Policy": "same-origin",
  "Cross-Origin-Resource-Policy": "same-origin",
  "Referrer-Policy": "same-origin",
  "X-Content-Type-Options": "nosniff",
};

export const strictHeaders: MiddlewareHandler = async (c, next) => {
  await next();
  for (const [name, value] of Object.entries(HEADERS)) c.res.headers.set(name, value);
};

function callerProblem({ method, headers }: Request): string | undefined {
  const host = headers.get("host") ?? "";
  if (isForwarded(headers, host)) return "The dashboard answers only on a loopback address.";
  const isRead = method === "GET" || method === "HEAD";
  const origin = headers.get("origin");
  const isFromElsewhere = /^(same|cross)-site$/.test(headers.get("sec-fetch-site") ?? "");
  const isOurs = origin === null ? isRead && !isFromElsewhere : origin === `http://${host}`;
  const isFollowedLink = isRead && headers.get("sec-fetch-dest") === "document";
  if (!isOurs && !isFollowedLink) return "The dashboard answers only its own pages.";
}

/** Refuses tunnels, names that were pointed at loopback, and the pages of other origins. */
export const localCallersOnly: MiddlewareHandler = async (c, next) => {
  const problem = callerProblem(c.req.raw);
  return problem ? c.text(problem, 403) : await next();
};

/** Sets the cookie, and goes on to the same page without the token. */
function signIn(c: Context, keys: Keys): Response {
  setCookie(c, COOKIE, keys.cookie, {
    path: keys.home,
    httpOnly: true,
    sameSite: "Strict",
    maxAge: COOKIE_SECONDS,
  });
  const url = new URL(c.req.url);
  url.searchParams.delete("token");
  const path = url.pathname.startsWith(keys.home)
    ? url.pathname
    : keys.home + url.pathname.slice(1);
  return c.redirect(path + url.search, 303);
}

export function signedInOnly(keys: Keys): MiddlewareHandler {
  return async (c, next) => {
    const isRead = c.req.method === "GET";
    if (isRead && isSameSecret(c.req.query("token") ?? "", keys.token)) return signIn(c, keys);
    if (isSameSecret(getCookie(c, COOKIE) ?? "", keys.cookie)) return await next();
    const isFromOtherSite = c.req.header("sec-fetch-site") === "cross-site";
    if (isRead) return c.html(signedOutPage(isFromOtherSite), 401);
    return c.text("This browser is signed out. Open the address that the dashboard printed.", 401);
  };
}
