// A route, and a request to one.
import type { Secret } from "../../../support/secret.ts";
import type { SenderName } from "../../senders/mod.ts";
import type { RawRequest } from "../../senders/sender.ts";
import type { WebhookEvent } from "../public_types.ts";
import type { CompiledRule } from "../rule.ts";

/** One route, with its defaults filled in. */
export interface ResolvedRoute {
  path: string;
  rule: CompiledRule<WebhookEvent>;
  sender?: SenderName;
  /** Files are absolute. Nothing is read until the collector needs it. */
  secrets: Secret[];
  isPublic: boolean;
  events?: readonly string[];
  body?: "json" | "form" | "text";
  maxBodyBytes: number;
  keepBody: boolean;
  rateLimit?: { requests: number; perSeconds: number };
}

/** A request in the form that routes read, whether it came by HTTP, from `replay` or from `check`. */
export interface Arrival extends RawRequest {
  headers: Headers;
  /** Without its `?`. */
  query: string;
}

export function toArrival(bytes: Uint8Array, headers: Headers, query: string): Arrival {
  return { bytes, headers, query, header: (name) => headers.get(name) };
}

export interface Target {
  host: string;
  path: string;
  query: string;
}

/** By hand, since `new URL` throws on a bad `Host`, and is slow. */
export function splitUrl(url: string): Target {
  const hostStart = url.indexOf("//") + 2;
  const pathStart = url.indexOf("/", hostStart);
  if (pathStart < 0) return { host: url.slice(hostStart), path: "", query: "" };
  const mark = url.indexOf("?", pathStart);
  return {
    host: url.slice(hostStart, pathStart),
    path: url.slice(pathStart, mark < 0 ? undefined : mark),
    query: mark < 0 ? "" : url.slice(mark + 1),
  };
}

export function findRoute(
  routes: Map<string, ResolvedRoute>,
  path: string,
): ResolvedRoute | undefined {
  try {
    return routes.get(path) ?? routes.get(decodeURIComponent(path));
  } catch {
    return undefined;
  }
}
