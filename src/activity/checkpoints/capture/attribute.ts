// Which of the changes that were seen during a tool call are that call's. Where a person or
// another session may have had a hand in one, it is only `possible`, and a rewind leaves it.

import { pathWithin } from "../../../support/git.ts";
import { changesSince, claim, splitChange, type StoredChange, STRENGTH } from "../store/changes.ts";
import { blobOf, isFile, modeOf, MODES, UNSTORED } from "../store/entries.ts";
import type { Turn } from "../store/turns.ts";
import type { EditedFile } from "./call_effect.ts";
import { EMPTY_BLOB } from "./look.ts";
import { isCovered, mentionTest, originsOf, type Reach, type Target } from "./reach.ts";
import type { Snapshots } from "./snapshot.ts";
import { noteSources, type Source } from "./sources.ts";
import { isSpelledOut, partOfEdit } from "./split_edit.ts";
import { infoAt, isSameContent } from "./storable_files.ts";

/** A person seldom saves a file within so short a call, and often within a longer one. */
const BRIEF_MS = 5_000;
/** From a command's end to the start of its hook. */
const HOOK_START_MS = 500;
/** A call whose end was never told counts as running for this long. */
const LONGEST_CALL_MS = 15 * 60_000;
/** Each takes a run of git, so a longer command's further files are unsure. */
const MAX_COMPARED_FILES = 300;

/** The time of a call, from the snapshot before it. */
export interface Window {
  seq: number;
  /** Undefined where no snapshot marks its start. */
  at?: number;
  endedAt: number;
  /** How long it ran, without the wait for approval, if the client says. */
  durationMs?: number;
  hasFailed: boolean;
}

function isBrief({ at, endedAt }: Window): boolean {
  return at !== undefined && endedAt - at <= BRIEF_MS;
}

export async function attributeEdit(
  { store, shadow }: Snapshots,
  turn: Turn,
  window: Window,
  files: readonly EditedFile[],
): Promise<void> {
  const isFree = ({ id }: StoredChange): boolean =>
    !store.first("SELECT 1 FROM claims WHERE change = ? AND strength >= ?", id, STRENGTH.edited);
  const seen = Map.groupBy(changesSince(store, turn.root, window.seq), ({ path }) => path);

  async function attribute(changes: StoredChange[], { replacements }: EditedFile): Promise<void> {
    const free = changes.filter(isFree);
    for (const change of replacements ? free.toReversed() : []) {
      const part = await partOfEdit(shadow, change, replacements!);
      if (part === "unknown") continue;
      // A patch may fail halfway, but an edit more often fails since a person got there first.
      const isSure = part !== "mixed" && !window.hasFailed;
      return store.together(() => {
        const own = isSure && part !== "all" ? splitChange(store, change, part.between) : change;
        claim(store, turn, own, isSure ? STRENGTH.edited : STRENGTH.possible, true);
      });
    }
    if (window.hasFailed) return;
    // The call did write the file, so the last change is its own, or else another session's too.
    const last = free.at(-1) ?? changes.at(-1)!;
    const isSure = !replacements || last.after === null || isBrief(window);
    claim(store, turn, last, isSure ? STRENGTH.edited : STRENGTH.possible, true);
  }

  for (const file of files) {
    const changes = seen.get(pathWithin(turn.root, file.path) ?? "");
    if (changes) await attribute(changes, file);
  }
}

/** Whether an action could have made this change at all. */
function canMake(action: Target["action"], { before, after }: StoredChange): boolean {
  switch (action) {
    case "remove":
      return after === null;
    case "chmod":
      return isFile(before) && blobOf(before) === blobOf(after);
    case "touch":
      return before === null && blobOf(after) === EMPTY_BLOB;
    case "link":
      return after !== null && (before === null || modeOf(after) === MODES.link);
    case "change":
      return before !== null && after !== null;
    default:
      return after !== null;
  }
}

/** What a command line says of one change. */
interface Evidence {
  /** The line names the file, for something that could have made the change. */
  isNamed: boolean;
  /** Nobody else can have had a hand in it, however long the call took. */
  isProved?: boolean;
  /** The file that it is an exact copy of. */
  copyOf?: string;
  /** The line replaces the whole file. */
  isWhole?: boolean;
}

/** Gives the evidence that a command line holds for each of the changes during its call. */
function evidenceIn(
  { targets, mentions }: Reach,
  root: string,
  changes: readonly StoredChange[],
  sources: readonly Source[],
  hasFailed: boolean,
): (change: StoredChange) => Evidence {
  const isMentioned = mentionTest(mentions);
  const wasSource = (file: string): boolean =>
    sources.some(({ path, stamp }) => path === file || !stamp && !!path && isCovered(path, file));
  const earlier = new Map(changes.toReversed().map((it) => [`${root}/${it.path}`, it.before]));
  return (change) => {
    const file = `${root}/${change.path}`;
    const fitting = targets.filter((it) => isCovered(it.path, file) && canMake(it.action, change));
    const has = (...actions: Target["action"][]): boolean =>
      fitting.some(({ action }) => actions.includes(action));
    const origins = fitting.flatMap((target) => originsOf(target, file)).filter((it) =>
      it !== file
    );
    const blob = blobOf(change.after);
    const copyOf = origins.find((origin) =>
      blob && blobOf(earlier.get(origin) ?? null) === blob || isSameContent(origin, file)
    );
    const isLinked = has("link") && modeOf(change.after!) === MODES.link &&
      (origins.length > 1 || fitting.some(({ path }) => path === file));
    // A destination folder names only what is copied into it.
    const isDestination = fitting.some(({ path }) => path === file) ||
      origins.some((origin) => earlier.has(origin) || infoAt(origin)) ||
      change.sources !== null && origins.some(wasSource);
    return {
      isNamed: isDestination || isLinked || fitting.some(({ from }) => !from) || isMentioned(file),
      isProved: !!copyOf || isLinked || has("remove", "chmod", "touch") ||
        has("replace") && (!hasFailed || change.before === null),
      copyOf,
      isWhole: has("quote"),
    };
  };
}

/** `sources` are the files, as they were before the call, that it may have taken content from. */
export async function attributeRun(
  { store, shadow }: Snapshots,
  turn: Turn,
  window: Window,
  reach: Reach,
  sources: readonly Source[],
): Promise<void> {
  const changes = changesSince(store, turn.root, window.seq);
  const evidenceOf = evidenceIn(reach, turn.root, changes, sources, window.hasFailed);
  const isAlone = isBrief(window) && !reach.bringsIn;
  const { endedAt, durationMs = Infinity } = window;
  const isBornInRun = ({ path, before }: StoredChange): boolean =>
    before === null && durationMs <= BRIEF_MS &&
    Number(infoAt(`${turn.root}/${path}`)?.birthtime) >= endedAt - durationMs - HOOK_START_MS;
  const byOthers = "JOIN turns ON turns.number = turn WHERE (session, agent) <> (?, ?)";
  const session = [turn.session, turn.agent];
  const isOtherRunning = store.first(
    `SELECT 1 FROM calls ${byOthers} AND root = ? AND paths IS NULL AND roams AND calls.at > ?`,
    ...session,
    turn.root,
    endedAt - LONGEST_CALL_MS,
  );
  const hasRival = ({ id }: StoredChange): boolean =>
    !!(isOtherRunning ??
      store.first(`SELECT 1 FROM claims ${byOthers} AND change = ?`, ...session, id));
  // A file that is too large to store may live on in one that is not, as after `gzip`.
  const vanished = changes.filter(({ before, after }) => before === UNSTORED && after === null)
    .map(({ path }): Source => ({ path: `${turn.root}/${path}` }));

  let compared = 0;
  const judged: { change: StoredChange; strength: number; sources?: Source[] }[] = [];
  for (const change of changes) {
    const { isNamed, isProved, copyOf, isWhole = false } = evidenceOf(change);
    if (!isNamed && !isProved && reach.others === "none") continue;
    const taken = copyOf
      ? [sources.find(({ path }) => path === copyOf) ?? { path: copyOf }]
      : [...sources, ...vanished];
    const needsProof = !isProved && (!isAlone || taken.length > 0);
    const isOwnText = isNamed && needsProof && ++compared <= MAX_COMPARED_FILES &&
      await isSpelledOut(shadow, change, reach, isWhole);
    const isLikely = !isNamed && reach.others === "likely" && !reach.bringsIn &&
      (isAlone || isBornInRun(change)) && !hasRival(change);
    const strength = change.by_git && !isOwnText
      ? STRENGTH.possible
      : isProved || isOwnText || isNamed && isAlone
      ? STRENGTH.named
      : (isLikely ? STRENGTH.brief : STRENGTH.possible);
    judged.push({ change, strength, sources: isOwnText || !change.after ? undefined : taken });
    if (copyOf) change.sources = null;
  }
  store.together(() => {
    for (const { change, strength, sources } of judged) {
      if (sources) noteSources(store, change, sources);
      if (reach.bringsIn && strength === STRENGTH.possible) {
        store.run("UPDATE changes SET by_git = 1 WHERE id = ?", change.id);
      }
      claim(store, turn, change, strength, !reach.restores && !change.by_git);
    }
  });
}

/** Claims all that changed since `seq`, or all among `paths`, for want of anything finer. */
export function attributeAll(
  { store }: Snapshots,
  turn: Turn,
  seq: number,
  strength: number,
  paths?: readonly string[],
): void {
  store.together(() => {
    for (const change of changesSince(store, turn.root, seq)) {
      if (paths && !paths.includes(change.path)) continue;
      claim(store, turn, change, change.by_git ? STRENGTH.possible : strength, true);
    }
  });
}
