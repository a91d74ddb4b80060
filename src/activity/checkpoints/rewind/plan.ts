import type { Snapshot, Snapshots } from "../capture/snapshot.ts";
import { behindLinkTest, infoAt } from "../capture/sort_files.ts";
import { outputText } from "../git.ts";
import { changesOf, type OwnChange } from "../store/claims.ts";
import {
  blobOf,
  type Change,
  type Entry,
  isFile,
  joined,
  modeOf,
  UNSTORED,
} from "../store/entry.ts";
import { type Skipped, type Turn, turnsOf } from "../store/turns.ts";
import { join } from "../../../support/paths.ts";
import type { Shadow } from "../store/shadow.ts";

/** One file to write or delete. */
export interface Step extends Change {
  /** Someone else's changes to it stay. */
  isMerged: boolean;
}

export interface Plan {
  checkpoint: Turn;
  /** How many of the session's turns it reaches. */
  turns: number;
  steps: Step[];
  conflicts: Skipped[];
  /** Files with changes that may be the session's or someone else's, which stay. */
  unsure: string[];
  /** Files that changed during those turns through none of their tool calls, which stay. */
  others: string[];
  skipped: Skipped[];
  /** Why snapshots of those turns failed. */
  failures: string[];
  /** The first checkpoint in each other work tree that the session has been in since. */
  elsewhere: Turn[];
}

/**
 * A file's changes that are still in effect, the latest first. A rewind and what it took back
 * cancel out, unless it reached further back than this one does.
 */
function inEffect(changes: OwnChange[], turns: Map<number, Turn>, from: number): OwnChange[] {
  const standing: OwnChange[] = [];
  let [sureUntil, unsureUntil] = [Infinity, Infinity];
  for (const change of changes.toSorted((a, b) => b.seq - a.seq || b.part - a.part)) {
    if (change.seq > (change.is_sure ? sureUntil : unsureUntil)) continue;
    const { rewound_to_seq: reached, with_unsure } = turns.get(change.turn)!;
    if (reached === null || reached < from) standing.push(change);
    else [sureUntil, unsureUntil] = [reached, with_unsure ? reached : unsureUntil];
  }
  return standing;
}

/** Whether nothing would be in the way of a new file at `path`, once `deleted` have gone. */
function isFree(root: string, path: string, deleted: ReadonlySet<string>): boolean {
  const names = path.split("/");
  for (let depth = 1; depth < names.length; depth++) {
    const folder = names.slice(0, depth).join("/");
    const info = infoAt(`${root}/${folder}`);
    if (!info?.isDirectory) return !info || deleted.has(folder);
  }
  const isEmptied = (folder: string): boolean =>
    [...Deno.readDirSync(`${root}/${folder}`)].every(({ name, isDirectory }) =>
      isDirectory ? isEmptied(`${folder}/${name}`) : deleted.has(`${folder}/${name}`)
    );
  const info = infoAt(`${root}/${path}`);
  return !info || info.isDirectory && isEmptied(path);
}

/** What it takes to remove the session's changes since `checkpoint` from the snapshot `now`. */
export async function planRewind(
  { store, shadow }: Snapshots,
  now: Snapshot,
  checkpoint: Turn,
  withUnsure: boolean,
): Promise<Plan> {
  const { root, start_seq: from } = checkpoint;
  const all = turnsOf(store, { agent: checkpoint.agent, id: checkpoint.session });
  const here = all.filter((turn) => turn.root === root && (turn.end_seq ?? Infinity) > from);
  const later = all.filter(({ number, rewound_to }) => number >= checkpoint.number && !rewound_to);
  const reached = later.filter((turn) => turn.root === root);
  const turns = new Map(here.map((turn) => [turn.number, turn]));
  const own = here.flatMap((turn) => changesOf(store, turn)).filter(({ seq }) => seq > from);
  const byPath = Map.groupBy(new Map(own.map((it) => [it.id, it])).values(), ({ path }) => path);
  const entries = await shadow.entries(now.id);

  async function entryAt(path: string, expected: Entry): Promise<Entry> {
    if (entries.has(path)) return entries.get(path)!;
    const info = infoAt(`${root}/${path}`);
    if (!info || info.isDirectory || isBehindLink(path)) return null;
    // A rewind that puts a .gitignore back may hide the files that it wrote.
    if (!checkpoint.rewound_to || !info.isFile || !isFile(expected)) return UNSTORED;
    const id = await shadow.git(["hash-object", "--no-filters", "--", `${root}/${path}`]);
    return outputText(id) === blobOf(expected) ? expected : UNSTORED;
  }

  const isBehindLink = behindLinkTest(root);
  const steps: Step[] = [];
  const conflicts: Skipped[] = [];
  const unsure: string[] = [];
  for (const path of [...byPath.keys()].sort()) {
    const standing = inEffect(byPath.get(path)!, turns, from);
    if (!withUnsure && standing.some(({ is_sure }) => !is_sure)) unsure.push(path);
    const runs = joined(standing.filter(({ is_sure }) => is_sure || withUnsure));
    if (runs.length === 0) continue;
    const before = await entryAt(path, runs[0].after);
    let after: Entry | Conflict = before;
    for (const run of before === runs.at(-1)!.before && before !== UNSTORED ? [] : runs) {
      if (!isConflict(after)) after = await takeBack(shadow, after, run);
    }
    if (isConflict(after)) conflicts.push({ path, ...after });
    else if (after !== before) {
      steps.push({ path, before, after, isMerged: after !== runs.at(-1)!.before });
    }
  }

  const deleted = new Set(steps.filter(({ after }) => after === null).map(({ path }) => path));
  const blocked = new Set(steps.filter((it) => !it.before && !isFree(root, it.path, deleted)));
  const unclaimed = reached.flatMap((turn) =>
    store.all<{ path: string }>(
      `SELECT path FROM changes WHERE root = ? AND seq > ? AND seq <= coalesce(?, seq)
         AND NOT EXISTS (SELECT 1 FROM claims WHERE change = id)`,
      root,
      turn.start_seq,
      turn.end_seq,
    )
  );
  const skipped = reached.flatMap((turn): Skipped[] => JSON.parse(turn.skipped));
  const away = Map.groupBy(later.filter((turn) => turn.root !== root), (turn) => turn.root);
  return {
    checkpoint,
    turns: reached.length,
    steps: steps.filter((step) => !blocked.has(step)),
    conflicts: [
      ...conflicts,
      ...[...blocked].map(({ path }) => ({ path, reason: "something else is in its place" })),
    ],
    unsure,
    others: [...new Set(unclaimed.map(({ path }) => path))].filter((it) => !byPath.has(it)).sort(),
    skipped: [...new Map(skipped.map((file) => [file.path, file])).values()],
    failures: [...new Set(reached.flatMap(({ error }) => error ?? []))],
    elsewhere: [...away.values()].map(([first]) => first),
  };
}

function isConflict(value: Entry | Conflict): value is Conflict {
  return typeof value === "object" && value !== null;
}

export interface Conflict {
  reason: string;
}

const NOT_STORED = "it is, or was, ignored or too large, so it is not stored";

/** `merge-file` exits with the number of conflicts, or 255 for a binary file. */
const UNMERGED = Array.from({ length: 255 }, (_, at) => at + 1);

/** What is left of `current` when one change is taken out of it. */
export async function takeBack(
  shadow: Shadow,
  current: Entry,
  { before, after }: Change,
): Promise<Entry | Conflict> {
  if ([current, before, after].includes(UNSTORED)) return { reason: NOT_STORED };
  if (current === after || current === before) return before;
  if (current === null) return { reason: "someone else has deleted it since" };
  if (after === null) return { reason: "someone else has made it again since" };
  if (!isFile(current) || !isFile(after) || !isFile(before)) {
    return { reason: "someone else has changed it since" };
  }
  const mode = modeOf(modeOf(before) === modeOf(after) ? current : before);
  if (blobOf(before) === blobOf(after)) return `${mode} ${blobOf(current)}`;
  if (blobOf(current) === blobOf(after)) return `${mode} ${blobOf(before)}`;
  const sides = [current, after, before];
  const content = await shadow.read(sides);
  if (!sides.every(content)) return { reason: "its content is missing from the store" };
  const folder = shadow.scratch();
  const files = sides.map((entry, at) => {
    const path = join(folder, String(at));
    Deno.writeFileSync(path, content(entry)!, { mode: 0o600 });
    return path;
  });
  try {
    const { code, bytes } = await shadow.git(["merge-file", "-p", ...files], { allow: UNMERGED });
    if (code === 0) return await shadow.write(mode, bytes);
    return { reason: `someone else has changed ${code === 255 ? "it" : "the same lines"} since` };
  } finally {
    Deno.removeSync(folder, { recursive: true });
  }
}
