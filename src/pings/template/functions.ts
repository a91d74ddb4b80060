import {
  equals,
  firstLine,
  index,
  join,
  length,
  ordered,
  replace,
  slice,
  truncate,
} from "./builtins/data.ts";
import { escapeHtml, escapeJs, escapeQuery } from "./builtins/escape.ts";
import { print, printf, println } from "./builtins/print.ts";
import { Problem } from "./error.ts";
import { isAbsent, isTrue, kindOf, NO_VALUE, toText } from "./values.ts";

export interface TemplateFunction {
  /** The least and the most arguments. */
  takes: readonly [number, number];
  /** Throws a `Problem` for arguments that it cannot use. */
  apply(args: unknown[]): unknown;
  /** An argument with no value is its business, and is not logged. */
  expectsMissing?: boolean;
  /** It never looks at how a number is spelt. */
  ignoresDigits?: boolean;
}

function comparison(holds: (order: number) => boolean): TemplateFunction {
  return { takes: [2, 2], apply: ([a, b]) => holds(ordered(a, b)) };
}

function escaper(escape: (text: string) => string): TemplateFunction {
  return { takes: [0, Infinity], apply: (args) => escape(print(args.map((it) => it ?? NO_VALUE))) };
}

/** The text comes last, so that it can be piped in. No value gives no value. */
function textHelper(
  count: number,
  change: (text: string, ...options: unknown[]) => unknown,
): TemplateFunction {
  return {
    takes: [count, count],
    apply: (args) =>
      isAbsent(args.at(-1)) ? undefined : change(toText(args.at(-1)), ...args.slice(0, -1)),
  };
}

function textTest(holds: (text: string, part: string) => boolean): TemplateFunction {
  return {
    takes: [2, 2],
    apply: ([part, text]) => !isAbsent(text) && holds(toText(text), toText(part)),
  };
}

function call([callee]: unknown[]): never {
  throw new Problem(`cannot call ${kindOf(callee)}; an event holds no functions`);
}

/** All but `and` and `or`, which the compiler handles since they may skip arguments. */
export const FUNCTIONS: Record<string, TemplateFunction> = {
  not: { takes: [1, 1], apply: ([it]) => !isTrue(it), expectsMissing: true, ignoresDigits: true },
  len: { takes: [1, 1], apply: ([it]) => length(it), ignoresDigits: true },
  index: { takes: [1, Infinity], apply: index, expectsMissing: true, ignoresDigits: true },
  slice: { takes: [1, 4], apply: slice, ignoresDigits: true },
  eq: { takes: [2, Infinity], apply: ([a, ...others]) => others.some((b) => equals(a, b)) },
  ne: { takes: [2, 2], apply: ([a, b]) => !equals(a, b) },
  lt: comparison((order) => order < 0),
  le: comparison((order) => order <= 0),
  gt: comparison((order) => order > 0),
  ge: comparison((order) => order >= 0),
  print: { takes: [0, Infinity], apply: print },
  println: { takes: [0, Infinity], apply: println },
  printf: { takes: [1, Infinity], apply: printf },
  html: escaper(escapeHtml),
  js: escaper(escapeJs),
  urlquery: escaper(escapeQuery),
  call: { takes: [1, Infinity], apply: call },

  // Not in Go. Those that Helm has too take their arguments in the same order.
  default: {
    takes: [2, 2],
    apply: ([fallback, value]) => isTrue(value) ? value : fallback,
    expectsMissing: true,
    ignoresDigits: true,
  },
  json: { takes: [1, 1], apply: ([value]) => JSON.stringify(value ?? null) },
  join: { takes: [2, 2], apply: ([separator, list]) => join(list, toText(separator)) },
  trunc: textHelper(2, truncate),
  lower: textHelper(1, (text) => text.toLowerCase()),
  upper: textHelper(1, (text) => text.toUpperCase()),
  trim: textHelper(1, (text) => text.trim()),
  firstLine: textHelper(1, firstLine),
  replace: textHelper(3, (text, old, fresh) => replace(text, toText(old), toText(fresh))),
  contains: textTest((text, part) => text.includes(part)),
  hasPrefix: textTest((text, part) => text.startsWith(part)),
  hasSuffix: textTest((text, part) => text.endsWith(part)),
};
