// Works out, file by file, what is left when a session's changes are taken out of the work tree.

import { tildePath } from "../../../support/folders.ts";
import { pathWithin } from "../../../support/git.ts";
import { madeBetween, readReflog, type ReflogCommit } from "../../commits/reflog.ts";
import type { Snapshot, Snapshots } from "../capture/snapshot.ts";
import { isGone, sourcesOf } from "../capture/sources.ts";
import { behindLinkTest, infoAt } from "../capture/storable_files.ts";
import { outputText } from "../git.ts";
import { changesOf, changesSince, type OwnChange, type StoredChange } from "../store/changes.ts";
import {
  blobOf,
  type Change,
  type Entry,
  isFile,
  joined,
  modeOf,
  UNSTORED,
} from "../store/entries.ts";
import type { Shadow } from "../store/shadow.ts";
import { type Skipped, type Turn, turnsOf } from "../store/turns.ts";
import { addedBy, type Displaced, displacedBy, stepsThatLose } from "./only_copies.ts";

/** One file to write or delete. */
export interface Step extends Change {
  /** Someone else's changes to it stay. */
  isMerged: boolean;
  /** The snapshots that saw the first and the last of the changes that it takes back. */
  firstSeq: number;
  lastSeq: number;
}

export interface Plan {
  checkpoint: Turn;
  /** How many of the session's turns it reaches. */
  turns: number;
  steps: Step[];
  conflicts: Skipped[];
  /** Files with changes that may be the session's or someone else's, which stay. */
  unsure: string[];
  /** Those of them that git changed, as by a pull or a `stash pop`. */
  byGit: string[];
  /** Files that changed during those turns through none of their tool calls, which stay. */
  others: string[];
  skipped: Skipped[];
  /** Made in this work tree during those turns. They stay. */
  commits: ReflogCommit[];
  /** Why snapshots of those turns failed. */
  failures: string[];
  /** The first checkpoint in each other work tree that the session has been in since. */
  elsewhere: Turn[];
}

interface Conflict {
  reason: string;
}

const NOT_STORED = "it is, or was, ignored or too large, so it is not stored";
const MISSING = "its content is missing from the store";

function isConflict(value: Entry | Conflict): value is Conflict {
  return typeof value === "object" && value !== null;
}

/**
 * A file's changes that are still in effect, the latest first. A rewind and what it took back
 * cancel out, unless it reached further back than this one does. So do `git stash` and its `pop`.
 */
function inEffect(changes: OwnChange[], turns: Map<number, Turn>, from: number): OwnChange[] {
  const standing: OwnChange[] = [];
  let [sureUntil, unsureUntil] = [Infinity, Infinity];
  for (const change of changes.toSorted((a, b) => b.seq - a.seq || b.part - a.part)) {
    if (change.seq > (change.is_sure ? sureUntil : unsureUntil)) continue;
    const { rewound_to_seq: reached, with_unsure } = turns.get(change.turn)!;
    const later = standing.at(-1);
    if (reached !== null && reached >= from) {
      [sureUntil, unsureUntil] = [reached, with_unsure ? reached : unsureUntil];
    } else if (later?.by_git && later.before === change.after && later.after === change.before) {
      standing.pop();
    } else standing.push(change);
  }
  return standing;
}

/** What is left of `current` when one change is taken out of it. */
async function takeBack(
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
  if (!sides.every(content)) return { reason: MISSING };
  const merged = await shadow.merge(sides.map((entry) => content(entry)!));
  if (typeof merged !== "string") return await shadow.write(mode, merged);
  return {
    reason: `someone else has changed ${merged === "binary" ? "it" : "the same lines"} since`,
  };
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

/** The content that the session's changes took from files which are gone, and were never stored. */
function broughtIn(
  root: string,
  all: readonly StoredChange[],
  own: readonly OwnChange[],
): Displaced[] {
  const byPath = Map.groupBy(own, ({ path }) => path);
  const firstSeen = new Map(
    all.toReversed().map((it) => [blobOf(it.before), it.seq]),
  );
  return own.flatMap((change) => {
    // The work tree had this very content before, as when a backup is put back.
    if ((firstSeen.get(blobOf(change.after) ?? "") ?? Infinity) <= change.seq) return [];
    const isStored = (path: string): boolean =>
      (byPath.get(path) ?? []).some((it) => it.seq >= change.seq && blobOf(it.before));
    const gone = sourcesOf(change).find((source) => {
      const path = pathWithin(root, source.path) ?? "";
      return isGone(source) && !isStored(path);
    });
    if (!gone && change.before !== UNSTORED) return [];
    const reason = gone?.path
      ? `it may be the only copy of ${pathWithin(root, gone.path) ?? tildePath(gone.path)}`
      : "its content is older than the turn, and this may be its only copy";
    return { held: change.after, without: change.before, isWhole: true, reason };
  });
}

/** What it takes to remove the session's changes since `checkpoint` from the snapshot `now`. */
export async function planRewind(
  snapshots: Snapshots,
  now: Snapshot,
  checkpoint: Turn,
  withUnsure: boolean,
): Promise<Plan> {
  const { store, shadow, tree } = snapshots;
  const { root, start_seq: from } = checkpoint;
  const all = turnsOf(store, { agent: checkpoint.agent, id: checkpoint.session });
  const here = all.filter((turn) => turn.root === root && (turn.end_seq ?? Infinity) > from);
  const turns = new Map(here.map((turn) => [turn.number, turn]));
  const own = here.flatMap((turn) => changesOf(store, turn)).filter(({ seq }) => seq > from);
  const byPath = Map.groupBy(new Map(own.map((it) => [it.id, it])).values(), ({ path }) => path);
  const standing = new Map(
    [...byPath.keys()].sort().map((path) => [path, inEffect(byPath.get(path)!, turns, from)]),
  );
  const isTaken = ({ is_sure }: OwnChange): boolean => !!is_sure || withUnsure;
  const runsOf = (path: string): Change[] => joined(standing.get(path)!.filter(isTaken));
  const entries = await shadow.entries(now.id);
  const isBehindLink = behindLinkTest(root);

  async function entryAt(path: string, expected: Entry): Promise<Entry> {
    if (entries.has(path)) return entries.get(path)!;
    const info = infoAt(`${root}/${path}`);
    if (!info || info.isDirectory || isBehindLink(path)) return null;
    // A rewind that puts a .gitignore back may hide the files that it wrote.
    if (!checkpoint.rewound_to || !info.isFile || !isFile(expected)) return UNSTORED;
    const id = await shadow.git(["hash-object", "--no-filters", "--", `${root}/${path}`]);
    return outputText(id) === blobOf(expected) ? expected : UNSTORED;
  }

  let steps: Step[] = [];
  const conflicts: Skipped[] = [];
  for (const [path, changes] of standing) {
    const runs = runsOf(path);
    if (runs.length === 0) continue;
    const before = await entryAt(path, runs[0].after);
    let after: Entry | Conflict = before;
    for (const run of before === runs.at(-1)!.before && before !== UNSTORED ? [] : runs) {
      if (!isConflict(after)) after = await takeBack(shadow, after, run);
    }
    if (isConflict(after)) conflicts.push({ path, ...after });
    else if (after !== before) {
      const seqs = changes.filter(isTaken).map(({ seq }) => seq);
      const isMerged = after !== runs.at(-1)!.before;
      steps.push({ path, before, after, isMerged, firstSeq: seqs.at(-1)!, lastSeq: seqs[0] });
    }
  }

  const giveUp = (files: readonly Skipped[]): void => {
    const paths = new Set(files.map(({ path }) => path));
    steps = steps.filter(({ path }) => !paths.has(path));
    for (const file of files) conflicts.push(file);
  };
  const missing = await shadow.missing(steps.map(({ after }) => after));
  giveUp(
    steps.filter((it) => missing.has(it.after)).map(({ path }) => ({ path, reason: MISSING })),
  );
  const changes = [...standing.values()].flat();
  const left = changes.filter((change) => !isTaken(change));
  const since = changesSince(store, root, from);
  const taken = new Set(own.map(({ id }) => id)).difference(new Set(left.map(({ id }) => id)));
  const byOthers = since.filter(({ id }) => !taken.has(id));
  const copied = new Set(changes.flatMap(sourcesOf).map(({ path }) => pathWithin(root, path)));
  const notOwn = [
    ...broughtIn(root, since, changes),
    ...byOthers.filter(({ path }) => standing.has(path) || copied.has(path)).map(addedBy),
    ...displacedBy(byOthers.filter(({ path }) => copied.has(path)))
      .map((it) => ({ ...it, isWhole: true })),
  ];
  // A file that stays may be in the way of another, whose text a third then holds alone.
  for (let count = -1; count !== steps.length;) {
    count = steps.length;
    const deleted = new Set(steps.filter(({ after }) => after === null).map(({ path }) => path));
    giveUp(
      steps.filter(({ path, before }) => !before && !isFree(root, path, deleted))
        .map(({ path }) => ({ path, reason: "something else is in its place" })),
    );
    const lost = [
      ...conflicts.flatMap(({ path }) => runsOf(path)),
      ...left.filter(({ by_git }) => !by_git),
    ];
    const planned = new Set(steps.map(({ path }) => path));
    const staying = [...standing.keys(), ...copied].filter((path) => path && !planned.has(path))
      .map((path) => entries.get(path!) ?? null);
    const displaced = [...displacedBy(lost), ...notOwn];
    giveUp(await stepsThatLose(shadow, steps, displaced, staying, runsOf));
  }

  const later = all.filter(({ number, rewound_to }) => number >= checkpoint.number && !rewound_to);
  const reached = later.filter((turn) => turn.root === root);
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
  const reflog = readReflog(tree.gitDir);
  // One prompt has a turn in each work tree that it led to, and the others may have begun first.
  const away = all.filter((turn) =>
    turn.root !== root && !turn.rewound_to &&
    (turn.number > checkpoint.number || (turn.ended_at ?? Infinity) > checkpoint.at)
  );
  const pathsOf = (files: readonly { path: string }[]): string[] =>
    [...new Set(files.map(({ path }) => path))].sort();
  return {
    checkpoint,
    turns: reached.length,
    steps,
    conflicts: conflicts.sort((a, b) => a.path < b.path ? -1 : 1),
    unsure: pathsOf(left),
    byGit: pathsOf(left.filter(({ by_git }) => by_git)),
    others: pathsOf(unclaimed).filter((path) => !byPath.has(path)),
    skipped: [...new Map(skipped.map((file) => [file.path, file])).values()],
    commits: [
      ...new Set(reached.flatMap((it) => madeBetween(reflog, it.at, it.ended_at ?? Infinity))),
    ],
    failures: [...new Set(reached.flatMap(({ error }) => error ?? []))],
    elsewhere: [...Map.groupBy(away, (turn) => turn.root).values()].map(([first]) => first),
  };
}
