import * as z from "zod";
import { SENDER_NAMES } from "../../pings/senders/mod.ts";
import type { DedupeKey, WebhookEvent } from "../../pings/sources/public_types.ts";
import type { ResolvedRoute } from "../../pings/sources/webhook/route.ts";
import { type Address, parseListen } from "../../support/loopback.ts";
import type { Resolver } from "../resolver.ts";
import {
  listen,
  named,
  orFunction,
  orList,
  secret,
  section,
  template,
  text,
  withRules,
} from "../schema_parts.ts";
import { compileRule, pingKeysAgree, pingRuleKeys } from "./ping_rule.ts";

const MIB = 1024 * 1024;
const DEFAULTS = {
  listen: "127.0.0.1:18790",
  bodyBytes: MIB,
  senderBodyBytes: 25 * MIB,
  rateSeconds: 60,
};

const bodyLimit = z.int().positive().max(64 * MIB).optional();

const routeKeys = section({
  ...pingRuleKeys<WebhookEvent>("WebhookEvent"),
  sender: named("SenderName", z.enum(SENDER_NAMES)).optional().describe(
    "Who posts here. It sets the proof, the event name, the delivery id and a default payload.",
  ),
  secret: orList(secret).optional().describe(
    "The sender's signing secret, or a bearer token where there is no sender. A list rotates.",
  ),
  public: z.boolean().optional().describe(
    "Lets a route with no secret take requests that came through a tunnel or proxy.",
  ),
  events: z.array(text).min(1).readonly().optional().describe(
    'The sender\'s events to take. `"issues"` takes every action, `"issues.opened"` one.',
  ),
  body: z.enum(["json", "form", "text"]).optional().describe(
    'How to read a request. A `sender` knows its own. @default "json"',
  ),
  max_body_bytes: bodyLimit.describe("@default 1 MiB, or 25 MiB with a `sender`"),
  keep_body: z.boolean().optional().describe(
    "Saves each body to a file for 7 days, and names it in the ping's `sentinel`.",
  ),
  dedupe_key: orFunction<string, (event: WebhookEvent) => DedupeKey | Promise<DedupeKey>>(
    template,
    "(event: WebhookEvent) => DedupeKey | Promise<DedupeKey>",
  ).optional().describe("Requests with the same key give one ping. A string is a template."),
  rate_limit: section({
    requests: z.int().positive(),
    per_seconds: z.number().positive().optional().describe(`@default ${DEFAULTS.rateSeconds}`),
  }).optional().describe("Past this rate, requests get a 429."),
});

const route = named(
  "Route",
  withRules(routeKeys, (route, report) => {
    pingKeysAgree(route, report);
    // `secret: someUnsetValue` must not leave the route open.
    if ("secret" in route && route.secret === undefined) report("has no value", "secret");
    if (route.sender !== undefined) return;
    if (route.payload === undefined && route.payload_template === undefined) {
      report("needs a payload or a payload_template, or a sender to write one");
    }
    if (route.events !== undefined) report("needs a sender to name them. Or use when.", "events");
  }),
);

const routes = withRules(z.record(z.string(), route), (routes, report) => {
  const paths = Object.keys(routes);
  if (paths.length === 0) report("needs at least one route");
  for (const path of paths) {
    if (!path.startsWith("/")) report(`must start with a slash. Did you mean "/${path}"?`, path);
    if (path === "/health") report("is taken by the health check. Choose another path.", path);
    if (/[?#]/.test(path)) report("must be a path alone, with no ? or #", path);
  }
});

export const webhook = named(
  "WebhookSource",
  section({
    listen: listen.optional().describe(
      `Only 127.0.0.0/8, \`[::1]\` or \`localhost\`. @default "${DEFAULTS.listen}"`,
    ),
    max_body_bytes: bodyLimit.describe("The limit for routes that set none."),
    routes: routes.describe("By path, which starts with `/` and matches exactly."),
  }),
);

export interface ResolvedWebhook {
  listen: Address;
  routes: Map<string, ResolvedRoute>;
}

export function resolveWebhook(
  keys: z.output<typeof webhook>,
  resolver: Resolver,
): ResolvedWebhook {
  const routes = Object.entries(keys.routes).map(([path, route]): ResolvedRoute => ({
    path,
    rule: compileRule(route, ["webhook", "routes", path], resolver),
    sender: route.sender,
    secrets: [route.secret ?? []].flat().map(resolver.secret),
    isPublic: route.public ?? false,
    events: route.events,
    body: route.body,
    maxBodyBytes: route.max_body_bytes ?? keys.max_body_bytes ??
      (route.sender ? DEFAULTS.senderBodyBytes : DEFAULTS.bodyBytes),
    keepBody: route.keep_body ?? false,
    rateLimit: route.rate_limit && {
      requests: route.rate_limit.requests,
      perSeconds: route.rate_limit.per_seconds ?? DEFAULTS.rateSeconds,
    },
  }));
  return {
    listen: parseListen(keys.listen ?? DEFAULTS.listen)!,
    routes: new Map(routes.map((route) => [route.path, route])),
  };
}
