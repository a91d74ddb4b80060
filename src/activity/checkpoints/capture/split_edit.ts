// A person may save a file while a call that changes it waits for approval, and a snapshot then
// sees both changes as one. Only what the call's own text accounts for is the call's.

import { outputText } from "../git.ts";
import { blobOf, type Change, isFile, modeOf } from "../store/entries.ts";
import type { Shadow } from "../store/shadow.ts";
import type { Replacement } from "./call_effect.ts";
import type { Reach } from "./reach.ts";

/** How much of a change is an edit's. */
type EditPart =
  | "all"
  /** The edit is in there, but cannot be told from the rest. */
  | "mixed"
  /** The file does not show the edit as it was asked for: the client or a formatter changed it. */
  | "unknown"
  /** The entry of the file with only the rest of the change. */
  | { between: string };

/** One character for each byte, so that a file in any encoding comes back as it was. */
function asText(bytes: Uint8Array): string {
  let text = "";
  for (let at = 0; at < bytes.length; at += 8192) {
    text += String.fromCharCode.apply(null, bytes.subarray(at, at + 8192) as unknown as number[]);
  }
  return text;
}

function asBytes(text: string): Uint8Array {
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  return bytes;
}

const countOf = (part: string, text: string): number => text.split(part).length - 1;

/** The ways in which clients apply a replacement: once, everywhere, or with the line that it empties. */
const WAYS: ((text: string, replacement: Replacement) => string)[] = [
  (text, { old, now }) => old === "" ? text + now : text.replace(old, () => now),
  (text, { old, now }) => old === "" ? text : text.replaceAll(old, () => now),
  (text, { old, now }) => text.replace(now === "" ? `${old}\n` : old, () => now),
];

/** `after` without the replacements, if each stands in just one place, and did not in `before`. */
function undone(before: string, after: string, all: readonly Replacement[]): string | undefined {
  let text = after;
  for (const { old, now } of all.toReversed()) {
    const isNew = !before.includes(now) || countOf(old, text) < countOf(old, before);
    if (now === "" || countOf(now, text) !== 1 || !isNew) return undefined;
    text = text.replace(now, () => old);
  }
  return text;
}

export async function partOfEdit(
  shadow: Shadow,
  change: Change,
  asked: readonly Replacement[],
): Promise<EditPart> {
  if (change.before === null && asked.length === 1 && asked[0].old === "") return "all";
  if (!isFile(change.before) || !isFile(change.after) || asked.length === 0) return "unknown";
  const content = await shadow.read([change.before, change.after]);
  if (!content(change.before) || !content(change.after)) return "unknown";
  const [before, after] = [change.before, change.after].map((entry) => asText(content(entry)!));
  const inFile = (text: string): string => {
    const bytes = asText(new TextEncoder().encode(text));
    return before.includes("\r\n") ? bytes.replace(/\r?\n/g, "\r\n") : bytes;
  };
  const replacements = asked.map(({ old, now }) => ({ old: inFile(old), now: inFile(now) }));
  // A patch ends the file's last line.
  const ended = (text: string): string => text.endsWith("\n") ? text : `${text}\n`;
  const results = WAYS.flatMap((way) =>
    [before, ended(before)].map((text) => replacements.reduce(way, text))
  );
  if (results.includes(after)) return "all";

  const store = (text: string): Promise<string> =>
    shadow.write(modeOf(change.before!), asBytes(text));
  const rest = undone(before, after, replacements);
  if (rest !== undefined) return rest === before ? "all" : { between: await store(rest) };
  const isShown = replacements.some(({ old, now }) =>
    now === "" ? countOf(old, after) < countOf(old, before) : after.includes(now)
  );
  if (!isShown) return "unknown";
  // Where the old text stood more than once, the file tells whether each was replaced.
  const isEverywhere = replacements.every(({ old, now }) =>
    countOf(old, after) === countOf(old, now) * countOf(old, before)
  );
  const expected = replacements.reduce(WAYS[isEverywhere ? 1 : 0], before);
  if (expected === before) return "mixed";
  const merged = await shadow.merge([after, expected, before].map(asBytes));
  if (typeof merged === "string" || asText(merged) === after) return "mixed";
  return { between: await store(asText(merged)) };
}

function tokensOf(text: string): string[] {
  return text.match(/[\p{L}\p{N}_]+|\S/gu) ?? [];
}

/** What `tokens` has more of than `others`. */
function surplus(tokens: readonly string[], others: readonly string[]): string[] {
  const left = Map.groupBy(others, (token) => token);
  return tokens.filter((token) => left.get(token)?.pop() === undefined);
}

/**
 * Whether each word and sign that a change added or removed stands in the command line, as with
 * `sed -i s/old/new/` or `echo text >>`. With `isWhole` the command replaced all that was there.
 */
export async function isSpelledOut(
  shadow: Shadow,
  { before, after }: Change,
  { text, packages }: Reach,
  isWhole: boolean,
): Promise<boolean> {
  if (!isFile(after) || before !== null && !isFile(before)) return false;
  const known = new Set(tokensOf(`${text} ${text.replace(/\\[nrt]/g, " ")}`));
  const isKnown = (token: string): boolean => known.has(token);
  if (before === null || isWhole) {
    const content = (await shadow.read([after]))(after);
    return !!content && tokensOf(new TextDecoder().decode(content)).every(isKnown);
  }
  const blobs = [blobOf(before)!, blobOf(after)!];
  const patch = outputText(await shadow.git(["diff", "-U0", "--text", "--no-ext-diff", ...blobs]));
  // A package manager adds a version, and the section that lists it.
  const isOfPackage = (line: string): boolean =>
    packages.length > 0 &&
    (packages.some((name) => line.includes(name)) || /ependencies|^\W*$/.test(line));
  return patch.split(/^@@.*\n/m).slice(1).every((hunk) => {
    const [added, removed] = ["+", "-"].map((sign) =>
      hunk.split("\n").filter((line) => line[0] === sign && !isOfPackage(line))
        .flatMap((line) => tokensOf(line.slice(1)))
    );
    return [...surplus(added, removed), ...surplus(removed, added)]
      .every((token) => isKnown(token) || packages.length > 0 && token === ",");
  });
}
