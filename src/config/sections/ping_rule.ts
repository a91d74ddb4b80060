// The keys that routes and agent rules share: how an event becomes a ping.
import * as z from "zod";
import { type About, ABOUT_KEYS, aboutValueProblem } from "../../pings/inbox/about.ts";
import { PING_TYPES, PRIORITIES } from "../../pings/inbox/ping.ts";
import type { CompiledRule, RuleFields } from "../../pings/sources/rule.ts";
import { compileIfText, type KeyPath, type Resolver } from "../resolver.ts";
import {
  computed,
  inboxName,
  named,
  orFunction,
  orList,
  type Report,
  section,
  template,
  text,
  typed,
  withRules,
} from "../schema_parts.ts";

export const pingType = named(
  "PingType",
  z.enum(PING_TYPES),
  "`INFO` is open until shown. The other two stay open until answered.",
);

export const priority = named(
  "Priority",
  z.enum(PRIORITIES),
  "An urgent ping comes first, and also reaches an agent between its tool calls.",
);

/** A template that must print `true`, or a function of the event whose type is named `event`. */
export function when<Event>(event: string): z.ZodType<string | ((event: Event) => unknown)> {
  return orFunction<string, (event: Event) => unknown>(template, `(event: ${event}) => unknown`);
}

const aboutTemplates = typed(
  "About",
  withRules(
    section(Object.fromEntries(ABOUT_KEYS.map((key) => [key, template.optional()]))),
    (about, report) => {
      for (const key of ABOUT_KEYS) {
        const value = about[key];
        const problem = typeof value === "string" && !value.includes("{{") &&
          aboutValueProblem(key, value);
        if (problem) report(problem, key);
      }
    },
  ),
);

type AboutFunction<Event> = (event: Event) => About | null | void | Promise<About | null | void>;

// deno-lint-ignore explicit-function-return-type -- zod's inferred shape is the point
export function pingRuleKeys<Event>(event: string) {
  // deno-lint-ignore explicit-function-return-type
  const orComputed = <Value>(schema: z.ZodType<Value>) => computed<Value, Event>(schema, event);
  return {
    recipient: orComputed(orList(inboxName)).describe("The inbox to write to, or several."),
    type: orComputed(pingType),
    priority: orComputed(priority).optional().describe('@default "normal"'),
    payload: orComputed(text).optional().describe("The ping's text."),
    payload_template: template.min(1).optional()
      .describe("The ping's text as a Go template, such as `push to {{ .repo }}`."),
    about: orFunction<About, AboutFunction<Event>>(
      aboutTemplates,
      `(event: ${event}) => About | null | void | Promise<About | null | void>`,
    ).optional().describe(
      "Decides which session gets the ping. Each value is a template, and goes over the sender's.",
    ),
    when: when<Event>(event).optional().describe(
      "Only events that pass become pings. A string is a template that must print `true`.",
    ),
  };
}

export function onePayloadAtMost(rule: Record<string, unknown>, report: Report): void {
  if (rule.payload !== undefined && rule.payload_template !== undefined) {
    report("has both payload and payload_template. Keep one.");
  }
}

function compileAbout(about: About): CompiledRule<never>["templates"]["about"] {
  return ABOUT_KEYS.filter((key) => about[key] !== undefined)
    .map((key) => [key, compileIfText(about[key])!]);
}

export function compileRule<Event>(
  fields: RuleFields<Event>,
  at: KeyPath,
  { placeOf }: Resolver,
): CompiledRule<Event> {
  return {
    fields,
    templates: {
      payload: compileIfText(fields.payload_template),
      when: compileIfText(fields.when),
      dedupe_key: compileIfText(fields.dedupe_key),
      about: typeof fields.about === "object" ? compileAbout(fields.about as About) : undefined,
    },
    hasFunctions: Object.values(fields).some((value) => typeof value === "function"),
    placeOf: (key) => placeOf(["sources", ...at, key]),
  };
}
