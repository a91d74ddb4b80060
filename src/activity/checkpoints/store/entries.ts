// What a snapshot holds at one path, and the changes from one such entry to another.

/** What is at a path: `<mode> <blob id>`, `UNSTORED`, or null for nothing. */
export type Entry = string | null;

/** A file is there, but the store does not have it. */
export const UNSTORED = "unstored";

export const MODES = { file: "100644", executable: "100755", link: "120000" } as const;

export interface Change {
  path: string;
  before: Entry;
  after: Entry;
}

export function modeOf(entry: string): string {
  return entry.slice(0, 6);
}

export function blobOf(entry: Entry): string | undefined {
  return entry === null || entry === UNSTORED ? undefined : entry.slice(7);
}

/** Whether it is a stored file, and no symlink. */
export function isFile(entry: Entry): entry is string {
  return entry !== null && entry.startsWith("100");
}

/** The changes in what `git diff-tree -r -z` printed. `from` is the old name of a renamed file. */
export function parseRawDiff(fields: readonly string[]): (Change & { from: string })[] {
  const entry = (mode: string, blob: string): Entry => mode === "000000" ? null : `${mode} ${blob}`;
  const changes = [];
  for (let at = 0; at < fields.length;) {
    const [oldMode, newMode, oldBlob, newBlob, status] = fields[at++].slice(1).split(" ");
    const from = fields[at++];
    const path = /^[RC]/.test(status) ? fields[at++] : from;
    changes.push({ path, from, before: entry(oldMode, oldBlob), after: entry(newMode, newBlob) });
  }
  return changes;
}

/** Joins the changes that follow each other directly, and drops those that come to nothing. */
export function joined(latestFirst: readonly Change[]): Change[] {
  const runs: Change[] = [];
  for (const { path, before, after } of latestFirst) {
    const later = runs.at(-1);
    if (later && later.before === after && after !== UNSTORED) later.before = before;
    else runs.push({ path, before, after });
  }
  return runs.filter(({ before, after }) => before !== after || before === UNSTORED);
}
