// What settings files of every format have in common, and the simplest format: `.env`.

import { parseEnv } from "node:util";

/** Where a value is in a settings file. */
export type Key = readonly string[];

/** What it takes to undo one `set` to the byte. Each format uses the fields in its own way. */
export interface Trace {
  /** The text that was written over. */
  replaced?: string;
  /** The place above the key that was made, filled or rewritten for it. */
  holder?: Key;
  /** The line breaks that were added before it. */
  gap?: string;
}

/** A settings file of any format, whose values can be set and put back. */
export interface SettingsDocument {
  readonly text: string;
  get(key: Key): unknown;
  set(key: Key, value: unknown): Trace;
  /** The key must still have a value. */
  undo(key: Key, trace: Trace): void;
}

export function valueAt(data: unknown, key: Key): unknown {
  return key.reduce(
    (above, name) =>
      typeof above === "object" && above && Object.hasOwn(above, name)
        ? (above as Record<string, unknown>)[name]
        : undefined,
    data,
  );
}

/** Compares as JSON does, since parsers differ on prototypes. */
export function isSameValue(a: unknown, b: unknown): boolean {
  return JSON.stringify(a) === JSON.stringify(b);
}

/** A `.env` file. The last line for a name wins, so ours is added and the user's stays. */
export class EnvDocument implements SettingsDocument {
  constructor(public text: string) {}

  get([name]: Key): unknown {
    // The clients' dotenv also takes a CR for a line's end, and `NAME: value`.
    const lines = this.text.replace(/\r\n?/g, "\n");
    return parseEnv(lines.replace(/^([ \t]*(?:export +)?[\w.-]+):[ \t]+/gm, "$1="))[name];
  }

  set([name]: Key, value: unknown): Trace {
    const newline = /\r\n?/.exec(this.text)?.[0] ?? "\n";
    const gap = /(^|[\r\n])$/.test(this.text) ? "" : newline;
    this.text += `${gap}${name}=${value}${newline}`;
    return { gap };
  }

  undo([name]: Key, { gap = "" }: Trace): void {
    const lines = this.text.split(/(?<=\n|\r(?!\n))/);
    const at = lines.findLastIndex((line) => line.startsWith(`${name}=`));
    if (at < 0) return;
    const rest = lines.toSpliced(at, 1).join("");
    this.text = gap && at === lines.length - 1 ? rest.replace(/(\r\n|\r|\n)$/, "") : rest;
  }
}
