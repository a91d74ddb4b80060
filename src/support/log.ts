import { printNote } from "./stdio.ts";
import { safeText } from "./terminal.ts";

export type LogFields = Record<string, string | number | boolean | undefined>;
type Level = "INFO" | "WARN" | "ERROR";

const MAX_FIELD_LENGTH = 2000;

let asJson = false;
let sink: (line: string) => void = printNote;

export function configureLog(options: { json?: boolean; sink?: (line: string) => void }): void {
  asJson = options.json ?? asJson;
  sink = options.sink ?? sink;
}

/** For another thread to pass to `configureLog`. */
export function logFormat(): { json: boolean } {
  return { json: asJson };
}

function write(level: Level, msg: string, fields: LogFields = {}): void {
  const time = new Date().toISOString();
  const entries = Object.entries(fields)
    .filter(([, value]) => value !== undefined)
    .map(([key, value]) =>
      [key, typeof value === "string" ? value.slice(0, MAX_FIELD_LENGTH) : value] as const
    );
  if (asJson) return sink(JSON.stringify({ time, level, msg, ...Object.fromEntries(entries) }));
  const details = entries.map(([key, value]) =>
    ` ${key}=${/^[^\s"]+$/.test(String(value)) ? value : JSON.stringify(value)}`
  );
  sink(safeText(`${time} ${level.padEnd(5)} ${msg}${details.join("")}`).replaceAll("\n", "\\n"));
}

/** One line on stderr for each call. Outside text goes in `fields`; secrets go nowhere. */
export const log: Record<Lowercase<Level>, (message: string, fields?: LogFields) => void> = {
  info: (message, fields) => write("INFO", message, fields),
  warn: (message, fields) => write("WARN", message, fields),
  error: (message, fields) => write("ERROR", message, fields),
};
