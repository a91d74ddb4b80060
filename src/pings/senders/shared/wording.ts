// How a sender reads a body that nobody has validated, and puts it into words. A summary is built
// of parts that vanish when the body lacks what they would say.
import { safeLine } from "../../../support/terminal.ts";

const MAX_TEXT_LENGTH = 200;
const MAX_PROSE_LENGTH = 500;
const MAX_LINK_LENGTH = 2000;
const MAX_ID_LENGTH = 1000;
/** A summary looks no further into a list or an object, however large. */
const MAX_ITEMS = 1000;

/**
 * A place in a body that nobody has validated. Whatever is or is not there, reading it gives the
 * type that was asked for, and text is one short, harmless line.
 */
export class Field {
  constructor(readonly value: unknown) {}

  /** The first of these dotted paths that holds anything. */
  at(...paths: string[]): Field {
    for (const path of paths) {
      const found = path.includes(".")
        ? path.split(".").reduce(childOf, this.value)
        : childOf(this.value, path);
      if (found !== undefined && found !== null && found !== "") return new Field(found);
    }
    return new Field(undefined);
  }

  /** A name or title, or "". */
  text(...paths: string[]): string {
    return this.at(...paths).line();
  }

  /** The opening of something that a person wrote, or "". */
  prose(...paths: string[]): string {
    return this.at(...paths).line(MAX_PROSE_LENGTH);
  }

  /** The first of these that is a web address, less any user and password, or "". */
  link(...paths: string[]): string {
    for (const path of paths) {
      const { value } = this.at(path);
      const isLink = typeof value === "string" && value.length <= MAX_LINK_LENGTH &&
        /^https?:\/\/\S+$/.test(value);
      if (isLink) return safeLine(value.replace(/^(\w+:\/\/)[^/?#]*@/, "$1"));
    }
    return "";
  }

  /** Whole and unchanged, since two ids that were cut short could be taken for one. */
  id(...paths: string[]): string | undefined {
    const { value } = this.at(...paths);
    return typeof value === "string" && value.length <= MAX_ID_LENGTH ? value : undefined;
  }

  number(...paths: string[]): number | undefined {
    const { value } = this.at(...paths);
    return Number.isSafeInteger(value) ? value as number : undefined;
  }

  isTrue(path: string): boolean {
    return this.at(path).value === true;
  }

  has(path: string): boolean {
    return this.at(path).value !== undefined;
  }

  /** Of a whole list, of which `list` gives only the start. */
  count(path: string): number {
    const { value } = this.at(path);
    return Array.isArray(value) ? value.length : 0;
  }

  list(path: string): Field[] {
    const { value } = this.at(path);
    return Array.isArray(value) ? value.slice(0, MAX_ITEMS).map((item) => new Field(item)) : [];
  }

  entries(): [string, Field][] {
    const { value } = this;
    if (typeof value !== "object" || value === null) return [];
    const keys = Object.keys(Array.isArray(value) ? value.slice(0, MAX_ITEMS) : value);
    return keys.slice(0, MAX_ITEMS).map((key) => [key, new Field(childOf(value, key))]);
  }

  /** This value itself as text, or "". */
  line(maxLength = MAX_TEXT_LENGTH): string {
    const { value } = this;
    if (typeof value === "string") return safeLine(value, maxLength);
    // Parsing has changed the digits of a larger number, and a wrong id is worse than none.
    const isExact = typeof value === "number" && Math.abs(value) <= Number.MAX_SAFE_INTEGER;
    return isExact || typeof value === "boolean" ? String(value) : "";
  }
}

function childOf(parent: unknown, key: string): unknown {
  const isThere = typeof parent === "object" && parent !== null && Object.hasOwn(parent, key);
  return isThere ? (parent as Record<string, unknown>)[key] : undefined;
}

const MAX_LISTED = 8;
const SECRET_KEY = /token|secret|passw|credential|signature|authorization|key$|response_url/i;

/** The phrase, or "" if any value in it is empty: opt`on ${branch}`. */
export function opt(strings: TemplateStringsArray, ...values: string[]): string {
  if (values.includes("")) return "";
  return values.reduce((text, value, at) => text + value + strings[at + 1], strings[0]);
}

export function joined(separator: string, ...parts: (string | false)[]): string {
  return parts.filter(Boolean).join(separator);
}

export function words(...parts: (string | false)[]): string {
  return joined(" ", ...parts);
}

/** What happened, with any detail after a colon, and the link on a line of its own. */
export function summary(headline: string, detail: string, link = ""): string {
  return joined("\n", joined(": ", headline, detail), link);
}

/** `workflow_run` and `completed` give `workflow_run.completed`. */
export function dottedName(kind: string | null, action = ""): string {
  return joined(".", new Field(kind).line() || "unknown", action);
}

export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}

/** The first few, and how many more there are. */
export function listed(items: string[], separator = ", "): string {
  const distinct = [...new Set(items)].filter(Boolean);
  const more = distinct.length - MAX_LISTED;
  return words(distinct.slice(0, MAX_LISTED).join(separator), more > 0 && `and ${more} more`);
}

/** `review_requested` gives `review requested`. */
export function spaced(name: string): string {
  return name.replaceAll("_", " ");
}

/** For an event of unknown shape: its first plain values, less any that may be a secret. */
export function gist(field: Field, skipped: readonly string[] = []): string {
  const pairs = field.entries()
    .filter(([key]) => !skipped.includes(key) && !SECRET_KEY.test(key))
    .map(([key, value]) => opt`${new Field(key).line(40)}=${value.line(80)}`);
  return listed(pairs) || field.line();
}
