import * as z from "zod";
import { nameProblem } from "../pings/inbox/ping.ts";
import type { Computed } from "../pings/sources/public_types.ts";
import { compileTemplate } from "../pings/template/mod.ts";
import { messageOf } from "../support/errors.ts";
import { parseListen } from "../support/loopback.ts";
import type { Secret } from "../support/secret.ts";
import { didYouMean } from "../support/suggest.ts";

// Each message is worded to follow the key's path: `sources.webhook.listen must be …`.

/** Prints a type, given a function that prints the type of another schema. */
type TypeText = (typeOf: (schema: z.ZodType) => string) => string;

/** What `agent-watcher.d.ts` needs to know of a schema, beyond its shape and its `describe`. */
export const typeNotes = new WeakMap<z.ZodType, { name?: string; doc?: string; text?: TypeText }>();

/** Gives a finished schema a type of its own in `agent-watcher.d.ts`. */
export function named<Schema extends z.ZodType>(
  name: string,
  schema: Schema,
  doc?: string,
): Schema {
  typeNotes.set(schema, { ...typeNotes.get(schema), name, doc });
  return schema;
}

/** For a schema whose type cannot be read off it, such as a function's. */
export function typed<Schema extends z.ZodType>(text: string | TypeText, schema: Schema): Schema {
  typeNotes.set(schema, { text: typeof text === "string" ? () => text : text });
  return schema;
}

/** An object with no keys but these. The message has a line for each unknown key. */
export function section<Shape extends z.ZodRawShape>(
  shape: Shape,
): z.ZodObject<z.util.Writeable<Shape>, z.core.$strict> {
  const known = Object.keys(shape);
  const describe = (key: string): string =>
    `has an unknown key ${JSON.stringify(key)}. ` +
    (didYouMean(key, known) ?? `The keys here are ${known.join(", ")}.`);
  return z.strictObject(shape, {
    error: (issue) =>
      issue.code === "unrecognized_keys" ? issue.keys.map(describe).join("\n") : undefined,
  });
}

export type Report = (message: string, ...path: string[]) => void;

/** Adds rules that span keys. They run even where a key is bad, so all is reported at once. */
export function withRules<Schema extends z.ZodType>(
  schema: Schema,
  rules: (value: Record<string, unknown>, report: Report) => void,
): Schema {
  return schema.superRefine(
    (value, context) =>
      rules(
        value as Record<string, unknown>,
        (message, ...path) => context.addIssue({ code: "custom", message, path }),
      ),
    { when: ({ value }) => typeof value === "object" && value !== null && !Array.isArray(value) },
  );
}

/** A union that picks its branch by the value's kind, and so reports only that branch's problems. */
export function oneOf<Type>(
  pick: (value: unknown) => z.ZodType | undefined,
): z.ZodType<Type, Type> {
  return z.custom<Type>().superRefine((value, context) => {
    for (const issue of pick(value)?.safeParse(value, { error: plainWords }).error?.issues ?? []) {
      context.addIssue({ code: "custom", message: issue.message, path: issue.path });
    }
  });
}

/** `signature` is the function's type, as `agent-watcher.d.ts` prints it. */
export function orFunction<Value, Fn>(
  schema: z.ZodType<Value>,
  signature: string,
): z.ZodType<Value | Fn, Value | Fn> {
  return typed(
    (typeOf) => `${typeOf(schema)} | (${signature})`,
    oneOf((value) => typeof value === "function" ? undefined : schema),
  );
}

/** A value, or a function that computes it from an event of the type named `event`. */
export function computed<Value, Event>(
  schema: z.ZodType<Value>,
  event: string,
): z.ZodType<Computed<Value, Event>, Computed<Value, Event>> {
  return typed((typeOf) => `Computed<${typeOf(schema)}, ${event}>`, orFunction(schema, ""));
}

export function aFunction<Fn>(signature: string): z.ZodType<Fn, Fn> {
  const problem = "must be a function, so it needs a TypeScript config";
  return typed(signature, z.custom<Fn>((value) => typeof value === "function", problem));
}

export function orList<Value>(
  schema: z.ZodType<Value>,
): z.ZodType<Value | readonly Value[], Value | readonly Value[]> {
  const list = z.array(schema).min(1);
  return typed(
    (typeOf) => `${typeOf(schema)} | ${typeOf(list)}`,
    oneOf((value) => Array.isArray(value) ? list : schema),
  );
}

export function checkedText(problem: (text: string) => string | undefined): z.ZodString {
  return z.string().superRefine((text, context) => {
    const message = problem(text);
    if (message) context.addIssue({ code: "custom", message });
  });
}

export const text: z.ZodString = z.string().min(1);

export const secret: z.ZodType<Secret, Secret> = named(
  "Secret",
  typed(
    "{ env: string } | { file: string }",
    z.custom<Secret>(
      (value) =>
        z.union([z.strictObject({ env: text }), z.strictObject({ file: text })]).safeParse(value)
          .success,
      'must be { env: "VARIABLE" } or { file: "path" }; the config never holds the secret itself',
    ),
  ),
  "Where a secret is kept. The config never holds the secret itself.",
);

export const listen: z.ZodString = checkedText((text) =>
  parseListen(text)
    ? undefined
    : `must be a loopback address with a port, such as 127.0.0.1:18790, but is "${text}". ` +
      "To take requests from other hosts, put a tunnel or proxy in front."
);

export const inboxName: z.ZodString = checkedText(nameProblem);

export const template: z.ZodString = checkedText((source) => {
  try {
    compileTemplate(source);
  } catch (error) {
    return `does not parse: ${messageOf(error)}`;
  }
});

const KINDS: Record<string, string> = {
  string: "text",
  number: "a number",
  int: "a whole number",
  boolean: "true or false",
  array: "a list",
  object: "a set of keys",
  record: "a set of keys",
  function: "a function",
};

/** The value is left out: it may be a secret in the wrong place. */
function kindOf(value: unknown): string {
  if (value === null) return "empty";
  return KINDS[Array.isArray(value) ? "array" : typeof value] ?? typeof value;
}

export function plainWords(issue: z.core.$ZodRawIssue): string | undefined {
  const { input } = issue;
  if (input === undefined) return "is missing";
  switch (issue.code) {
    case "invalid_type":
      return `must be ${KINDS[issue.expected] ?? issue.expected}, but is ${kindOf(input)}`;
    case "invalid_value": {
      const choices = issue.values.map(String);
      const found = typeof input === "string" ? JSON.stringify(input) : kindOf(input);
      const hint = didYouMean(String(input), choices) ?? "";
      return `must be one of ${choices.join(", ")}, but is ${found}. ${hint}`.trim();
    }
    case "too_small":
      if (typeof input !== "number") return "must not be empty";
      return `must be ${
        issue.inclusive ? "at least" : "more than"
      } ${issue.minimum}, but is ${input}`;
    case "too_big":
      return `must be at most ${issue.maximum}, but is ${input}`;
  }
}
