export const MASK = "[masked]";
/** Stands for the middle of a text that was too long. */
export const CUT = "\n[…]\n";

/** A value in quotes, which may be escaped for JSON, or else a bare one. */
const QUOTED =
  /(?:[bruN@]|rb|f(?=.[^{\n]{0,200}["']))?(\\?["'`]|"""|''')(?!["'`]\1)((?:(?!\1)(?:\\[^\n]|[^\n\\])){0,4000})\1/y;
const BARE = /(["']?)([^\s"'`\\,;&=][^\s"'`\\,;&]{0,199})/y;
/** A bare value is judged by its start, and only a secret is followed to its end. */
const JUDGED_LENGTH = 200;
const BARE_REST = /[^\s"'`\\,;&]*/y;
/** Stands for a secret that is kept elsewhere, or for none. */
const PLACEHOLDER =
  /^(?:\$[{(A-Za-z_]|%[\w(]\w*[%)]|[<{[(]|\*+$|\*\*[a-z_]+$|\.{3}|…|(?:true|false|null|nil|none|undefined|string|lambda|required|optional|same-origin)\b)/i;

export interface Value {
  text: string;
  start: number;
  isQuoted: boolean;
}

/** Without the bracket that closes the call or the list around it. */
function withoutClosing(bare: string): string {
  const end = bare.search(/(?<![)\]}>])[)\]}>]+(?:[.:{]|$)|<\//);
  return end < 0 || /[([{]/.test(bare.slice(0, end)) ? bare : bare.slice(0, end);
}

/** The value that begins at `at`, unless it is a placeholder. */
export function valueAt(text: string, at: number): Value | undefined {
  QUOTED.lastIndex = BARE.lastIndex = at;
  const quoted = QUOTED.exec(text);
  const bare = quoted ? null : BARE.exec(text);
  const value = quoted
    ? {
      text: quoted[2],
      start: QUOTED.lastIndex - quoted[1].length - quoted[2].length,
      isQuoted: true,
    }
    : bare && { text: withoutClosing(bare[2]), start: at + bare[1].length, isQuoted: false };
  if (!value || value.text.length < 4) return undefined;
  return PLACEHOLDER.test(value.text) && !/^\$[a-z]\w*\d/.test(value.text) ? undefined : value;
}

/** Letters and digits, and not as in a name such as `s3_token`, `config.oauth2` or `oauth2Token`. */
export function looksRandom(value: string, length = 8): boolean {
  if (value.length < length || !/\d/.test(value) || !/[a-z]/i.test(value)) return false;
  const isName = /^[a-z_.]+\d{1,3}(?:[a-z_.]+|$)$/i.test(value) &&
    /[_.]|(?:Token|Key|Secret)$/.test(value);
  return !isName && !/\s/.test(value);
}

/**
 * A key by its letters alone, with digits or without. No name runs on for so long in one case with
 * no separator, and no name or path has so many capitals among its small letters.
 */
export function isRandomRun(value: string): boolean {
  if (!/^[A-Za-z\d+/]{24,}={0,2}$/.test(value) || /^(.)\1+$|^\d+$/.test(value)) return false;
  if (/^(?:[a-z\d]+|[A-Z\d]+)$/.test(value)) return true;
  const capitals = value.replace(/[^A-Z]/g, "").length;
  return capitals > value.length * 0.27 && /[a-z][A-Z].*[a-z][A-Z]/.test(value);
}

/** Long and random: no path, address or call, nor plain words such as `user_profile_v2_2024`. */
export function isOpaque(value: string): boolean {
  if (isRandomRun(value)) return true;
  return looksRandom(value, 16) && !/[([\\]|^[./~]|:\/\/|\.[a-z]{2,4}$/.test(value) &&
    !/^[a-z]+\d{0,3}(?:[-_:/](?:[a-z]+\d{0,3}|\d{1,8}))+$/i.test(value);
}

export function isUuid(value: string): boolean {
  return /^[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i.test(value);
}

/** Long, and changes between letters and digits, or between cases, more often than a name does. */
export function looksLikeKey(value: string): boolean {
  if (isRandomRun(value)) return true;
  if (value.length < 20 || /^[./~]/.test(value)) return false;
  const count = (pattern: RegExp): number => value.match(pattern)?.join("").length ?? 0;
  const digitChanges = count(/[A-Za-z](?=\d)|\d(?=[A-Za-z])/g);
  const isMostlyWords = count(/[A-Z]?(?=[a-f]*[g-z])[a-z]{4,}/g) > value.length * 0.55 &&
    count(/[aeiou]/g) > value.length * 0.18;
  return !isMostlyWords && (digitChanges >= 3 || digitChanges + count(/[a-z](?=[A-Z])/g) >= 5);
}

/** Masks what `find` gives for each match of `lead`, which is a global pattern. */
export function maskValues(
  text: string,
  lead: RegExp,
  find: (match: RegExpExecArray, end: number) => Value | undefined,
): string {
  let kept = "";
  let from = 0;
  lead.lastIndex = 0;
  for (let match; (match = lead.exec(text));) {
    const value = find(match, lead.lastIndex);
    if (!value || value.start < from) continue;
    kept += text.slice(from, value.start) + MASK;
    from = BARE_REST.lastIndex = value.start + value.text.length;
    if (!value.isQuoted && value.text.length === JUDGED_LENGTH) {
      from += BARE_REST.exec(text)![0].length;
    }
    lead.lastIndex = Math.max(lead.lastIndex, from);
  }
  return kept + text.slice(from);
}
