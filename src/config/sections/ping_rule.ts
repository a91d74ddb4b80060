// The keys that routes and agent rules share: how an event becomes a ping.
import * as z from "zod";
import { type About, ABOUT_KEYS, aboutValueProblem } from "../../pings/inbox/about.ts";
import { toExpires } from "../../pings/inbox/inbox_writer.ts";
import { expiresProblem, PING_TYPES, PRIORITIES, subjectProblem } from "../../pings/inbox/ping.ts";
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

const pingType = named(
  "PingType",
  z.enum(PING_TYPES),
  "`INFO` is open until shown. The other two stay open until answered.",
);

const priority = named(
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

/** A template. Where it is plain text, it is checked now and not only on each event. */
function checkedTemplate(problemOf: (text: string) => string | undefined): z.ZodString {
  return template.min(1).superRefine((text, context) => {
    // The message follows the key's path, so it need not open with the key.
    const message = text.includes("{{") ? undefined : problemOf(text)?.replace(/^\w+ /, "");
    if (message) context.addIssue({ code: "custom", message });
  });
}

type Optional<Value, Event> = (event: Event) => Value | null | void | Promise<Value | null | void>;

// deno-lint-ignore explicit-function-return-type -- zod's inferred shape is the point
export function pingRuleKeys<Event>(event: string) {
  // deno-lint-ignore explicit-function-return-type
  const orComputed = <Value>(schema: z.ZodType<Value>) => computed<Value, Event>(schema, event);
  const optional = (type: string): string =>
    `(event: ${event}) => ${type} | null | void | Promise<${type} | null | void>`;
  return {
    recipient: orComputed(orList(inboxName)).describe("The inbox to write to, or several."),
    type: orComputed(pingType),
    priority: orComputed(priority).optional().describe('@default "normal"'),
    payload: orComputed(text).optional().describe("The ping's text."),
    payload_template: template.min(1).optional()
      .describe("The ping's text as a Go template, such as `push to {{ .repo }}`."),
    about: orFunction<About, Optional<About, Event>>(
      aboutTemplates,
      optional("About"),
    ).optional().describe(
      "Decides which session gets the ping. Each value is a template, and goes over the sender's.",
    ),
    when: when<Event>(event).optional().describe(
      "Only events that pass become pings. A string is a template that must print `true`.",
    ),
    subject: orFunction<string, Optional<string, Event>>(
      checkedTemplate(subjectProblem),
      optional("string"),
    ).optional().describe(
      "A newer ping with the same subject closes the older open ones. A string is a template.",
    ),
    withdraw: when<Event>(event).optional().describe(
      "A condition like `when`. If it holds, the subject's open pings close and none is written.",
    ),
    expires: orFunction<string, Optional<string | Date, Event>>(
      checkedTemplate((text) => expiresProblem(toExpires(text))),
      optional("string | Date"),
    ).optional().describe(
      "When the ping closes by itself: a duration such as `2h`, or a time. A string is a template.",
    ),
  };
}

export function pingKeysAgree(rule: Record<string, unknown>, report: Report): void {
  if (rule.payload !== undefined && rule.payload_template !== undefined) {
    report("has both payload and payload_template. Keep one.");
  }
  if (rule.withdraw !== undefined && rule.subject === undefined && rule.sender === undefined) {
    report("needs a subject, to say which pings it closes", "withdraw");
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
      subject: compileIfText(fields.subject),
      withdraw: compileIfText(fields.withdraw),
      expires: compileIfText(fields.expires),
      about: typeof fields.about === "object" ? compileAbout(fields.about as About) : undefined,
    },
    hasFunctions: Object.values(fields).some((value) => typeof value === "function"),
    placeOf: (key) => placeOf(["sources", ...at, key]),
  };
}
