// The options with which `inbox` and `handled --all` pick pings.
import type { Entry } from "../pings/inbox/mailbox.ts";
import { parseDuration } from "../support/duration.ts";
import { UsageError } from "../support/errors.ts";
import type { Args, Option } from "./command.ts";

export const PING_FILTER_OPTIONS: Record<string, Option> = {
  match: { value: "TEXT", help: "Only pings with this in their text or subject, in any case" },
  source: {
    value: "SOURCE",
    help: "Only pings from this source: webhook:/disk, or all of webhook",
  },
  "older-than": { value: "AGE", help: "Only pings older than this, such as 90m, 12h or 7d" },
};

/** Undefined where none of the options is given. */
export function pingFilterOf(args: Args): ((entry: Entry) => boolean) | undefined {
  const given = Object.keys(PING_FILTER_OPTIONS).filter((name) => args.flag(name));
  if (given.length === 0) return undefined;
  // A script's unset variable must not select everything.
  const empty = given.find((name) => args.text(name) === "");
  if (empty) throw new UsageError(`--${empty} is empty`);
  const match = args.text("match")?.toLowerCase();
  const wanted = args.text("source")?.replace(/:$/, "");
  const age = args.text("older-than");
  const ageMs = age === undefined ? undefined : parseDuration(age);
  if (age !== undefined && ageMs === undefined) {
    throw new UsageError(`--older-than takes an age such as 90m, 12h or 7d, not "${age}"`);
  }
  const now = Date.now();
  return ({ ping: { ts, payload, subject = "", source = "" } }) =>
    (ageMs === undefined || Date.parse(ts) < now - ageMs) &&
    (wanted === undefined || source === wanted || source.startsWith(`${wanted}:`)) &&
    (match === undefined || [payload, subject].some((it) => it.toLowerCase().includes(match)));
}
