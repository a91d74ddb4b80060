import { codePageProblem, decodeText } from "../../../support/decode_text.ts";
import { messageOf } from "../../../support/errors.ts";
import { didYouMean } from "../../../support/suggest.ts";
import type { PingRequest } from "../../inbox/ping.ts";
import { parseJson } from "../parse_json.ts";
import { checkPings, type UncheckedPing } from "../source.ts";

const REQUIRED_KEYS = ["recipient", "type", "payload"];
const KEYS = [...REQUIRED_KEYS, "priority", "sentinel", "about", "subject", "expires"];

/** How long a bad file must stay unchanged before it is given up on. */
export const PATIENCE_MS = { unfinished: 10_000, notJson: 1000, none: 0 };

export type DropContent = { pingRequests: PingRequest[] } | { problem: string; patienceMs: number };

/** Editors, sync tools and browsers mark their temporary files in one of these two ways. */
export function isDropName(name: string): boolean {
  return /\.json$/i.test(name) && !/^[.~#]/.test(name);
}

/** Whether more text could still make it JSON. */
function isUnfinished(text: string, parseError: string): boolean {
  // A writer may stop inside a character, or fill the file with zeros first.
  let end = text.length;
  while (end > 0 && " \t\r\n\0\ufffd".includes(text[end - 1])) end--;
  if (end < 4) return true;
  if (end < text.length) {
    try {
      JSON.parse(text.slice(0, end));
      return true;
    } catch (error) {
      parseError = messageOf(error);
    }
  }
  return parseError.includes("Unexpected end") ||
    Number(/at position (\d+)/.exec(parseError)?.[1]) >= end;
}

function readKeys(value: unknown): Record<string, unknown> {
  if (typeof value !== "object" || value === null || Array.isArray(value)) {
    throw new Error(`it must be one JSON object with ${REQUIRED_KEYS.join(", ")}`);
  }
  const fields: Record<string, unknown> = {};
  for (const [written, item] of Object.entries(value)) {
    // Go's JSON reader takes keys in any case, and PowerShell users capitalise them.
    const key = written.toLowerCase();
    if (!KEYS.includes(key)) {
      const hint = didYouMean(key, KEYS) ?? `The keys are ${KEYS.join(", ")}.`;
      throw new Error(`it has an unknown key ${JSON.stringify(written.slice(0, 80))}. ${hint}`);
    }
    if (item !== null && item !== "") fields[key] = item;
  }
  const missing = REQUIRED_KEYS.filter((key) => fields[key] === undefined);
  if (missing.length > 0) throw new Error(`it has no ${missing.join(" and no ")}`);
  return fields;
}

function withLowerCaseKeys(value: unknown): unknown {
  if (typeof value !== "object" || value === null || Array.isArray(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key.toLowerCase(), item]));
}

function asMeant(
  { recipient, type, payload, priority, sentinel, about, subject, expires }: Record<
    string,
    unknown
  >,
): UncheckedPing {
  if (typeof recipient !== "string") throw new Error("recipient must be one name, as text");
  return {
    recipient: recipient.trim(),
    type: typeof type === "string" ? type.trim().toUpperCase().replace(/[_ ]/, "-") : type,
    payload,
    priority: typeof priority === "string" ? priority.trim().toLowerCase() : priority,
    sentinel,
    about: withLowerCaseKeys(about),
    subject,
    expires,
  };
}

/** What a drop file's bytes come to, in any encoding that people save. `expires` counts from `now`. */
export function parseDropFile(name: string, bytes: Uint8Array, now?: number): DropContent {
  const garbled = codePageProblem(bytes);
  // A file that stops inside a character can look like that too.
  if (garbled) return { problem: garbled, patienceMs: PATIENCE_MS.unfinished };
  const text = decodeText(bytes);
  try {
    return {
      pingRequests: checkPings(asMeant(readKeys(parseJson(text))), `drop-folder:${name}`, now),
    };
  } catch (error) {
    const cause = messageOf(error);
    if (!(error instanceof SyntaxError)) return { problem: cause, patienceMs: PATIENCE_MS.none };
    return {
      problem: text.trim() === "" ? "it is empty" : `it is not valid JSON: ${cause}`,
      patienceMs: isUnfinished(text, cause) ? PATIENCE_MS.unfinished : PATIENCE_MS.notJson,
    };
  }
}
