import * as z from "zod";
import { headerValueProblem, type TraceExport } from "../../control/traces/trace_export.ts";
import { urlProblem } from "../../pings/sinks/addresses.ts";
import type { Secret } from "../../support/secret.ts";
import type { Resolver } from "../resolver.ts";
import { checkedText, named, oneOf, secret, section, typed } from "../schema_parts.ts";

const TRACES_PATH = "/v1/traces";

function endpointProblem(text: string): string | undefined {
  if (urlProblem(text)) return urlProblem(text);
  const { username, password } = new URL(text);
  if (username || password) return "must hold no login; put that in headers";
}

function timeProblem(text: string): string | undefined {
  const isTime = /^\d{4}-\d\d-\d\d/.test(text) && !Number.isNaN(Date.parse(text));
  return isTime ? undefined : 'must be a date or a time, such as "2026-05-06"';
}

const headerValue = typed(
  (typeOf) => `string | ${typeOf(secret)}`,
  oneOf<string | Secret>((value) =>
    typeof value === "string" ? checkedText(headerValueProblem) : secret
  ),
);

const headers = z.record(z.string(), headerValue).superRefine((given, context) => {
  for (const name of Object.keys(given).filter((name) => !/^[\w.-]+$/.test(name))) {
    context.addIssue({ code: "custom", message: "is no header's name", path: [name] });
  }
});

const traceExport = named(
  "TraceExport",
  section({
    url: checkedText(endpointProblem).describe(
      "An OTLP/HTTP endpoint. `/v1/traces` is added unless it ends so.",
    ),
    headers: headers.optional(),
    protocol: z.enum(["http/json", "http/protobuf"]).optional().describe(
      "By default JSON, and protobuf for a receiver that answers JSON with a 415.",
    ),
    text: z.boolean().optional().describe(
      "Whether prompts, replies, commands, outputs and payloads go too, masked. @default false",
    ),
    since: checkedText(timeProblem).optional().describe(
      "Leaves out what is older than this date. By default all history is sent.",
    ),
  }),
  "Sends sessions, turns, tool calls and pings as OTLP traces.",
);

export const traceExports = z.record(z.string(), traceExport);

function tracesUrl(endpoint: string): string {
  const url = new URL(endpoint);
  const path = url.pathname.replace(/\/+$/, "");
  url.pathname = path.endsWith(TRACES_PATH) ? path : path + TRACES_PATH;
  return url.href;
}

export function resolveTraceExports(
  given: z.output<typeof traceExports> | undefined,
  resolver: Resolver,
): TraceExport[] {
  return Object.entries(given ?? {}).map((
    [name, { url, headers = {}, protocol, text = false, since }],
  ) => ({
    name,
    url: tracesUrl(url),
    headers: Object.fromEntries(
      Object.entries(headers).map((
        [key, value],
      ) => [key.toLowerCase(), typeof value === "string" ? value : resolver.secret(value)]),
    ),
    protocol,
    withText: text,
    sinceMs: since ? Date.parse(since) : 0,
  }));
}
