// Carries out a plan, so that a kill or a failure at any point loses nothing.

import { messageOf, unlessMissing } from "../../../support/errors.ts";
import { dirname } from "../../../support/paths.ts";
import { writeAllSync } from "../../../support/stdio.ts";
import type { Snapshots } from "../capture/snapshot.ts";
import { behindLinkTest, infoAt, TEMPORARY } from "../capture/storable_files.ts";
import { modeOf, MODES } from "../store/entries.ts";
import { modeAt, unusualMode } from "../store/modes.ts";
import type { Skipped } from "../store/turns.ts";
import type { Step } from "./plan.ts";

/** The files whose content is in memory at once. */
const BATCH = 100;

/** Whether the file at `path` is still the stored one, so that nothing is lost with it. */
function holds(path: string, content: Uint8Array | undefined): boolean {
  const info = infoAt(path);
  if (!content || !info) return false;
  const now = info.isSymlink
    ? new TextEncoder().encode(Deno.readLinkSync(path))
    : info.isFile && info.size === content.length && Deno.readFileSync(path);
  return now && now.length === content.length && now.every((byte, at) => byte === content[at]);
}

function removeEmptyFolders(path: string): void {
  for (const { name, isDirectory } of Deno.readDirSync(path)) {
    if (isDirectory) removeEmptyFolders(`${path}/${name}`);
  }
  Deno.removeSync(path);
}

/** Git keeps no empty folders, so only its age tells whether one was there before. */
function removeNewFolders(root: string, file: string, since: number): void {
  for (let folder = dirname(file); folder !== root; folder = dirname(folder)) {
    if (!(Number(infoAt(folder)?.birthtime) >= since)) return;
    try {
      Deno.removeSync(folder);
    } catch {
      return;
    }
  }
}

/** A kill leaves the old file or the new. A symlink at `path` is replaced, not followed. */
function place(path: string, mode: string, content: Uint8Array, permissions?: number): void {
  const old = infoAt(path);
  const temporary = `${dirname(path)}/${TEMPORARY}`;
  unlessMissing(() => Deno.removeSync(temporary));
  if (mode === MODES.link) Deno.symlinkSync(new TextDecoder().decode(content), temporary);
  else {
    const isRunnable = mode === MODES.executable;
    const usual = isRunnable ? 0o755 : 0o644;
    using file = Deno.openSync(temporary, {
      write: true,
      createNew: true,
      mode: permissions === undefined ? usual : 0o600,
    });
    if (permissions !== undefined) {
      const flipped = isRunnable ? permissions | (permissions & 0o444) >> 2 : permissions & ~0o111;
      Deno.chmodSync(
        temporary,
        isRunnable === Boolean(permissions & 0o100) ? permissions : flipped,
      );
    }
    writeAllSync(file, content);
    file.syncDataSync();
  }
  if (old?.isDirectory) removeEmptyFolders(path);
  Deno.renameSync(temporary, path);
}

/** The permissions that a file had before the session changed it, unless someone has set others since. */
function permissionsOf({ store, tree: { root } }: Snapshots, step: Step): number | undefined {
  const info = infoAt(`${root}/${step.path}`);
  const [then, left] = [step.firstSeq - 1, step.lastSeq].map((seq) =>
    modeAt(store, root, step.path, seq)
  );
  if (!info?.isFile) return then;
  return then === left || unusualMode(info) !== left ? info.mode! & 0o7777 : then;
}

/** Makes the missing folders of a file as they were. Each stays writable until `lockLater` is done. */
function makeFolders(
  { store, tree: { root } }: Snapshots,
  { path, firstSeq }: Step,
  lockLater: Map<string, number>,
): void {
  for (let end = path.indexOf("/"); end > 0; end = path.indexOf("/", end + 1)) {
    const folder = `${root}/${path.slice(0, end)}`;
    if (infoAt(folder)) continue;
    const mode = modeAt(store, root, path.slice(0, end + 1), firstSeq - 1);
    Deno.mkdirSync(folder, { mode: mode === undefined ? 0o755 : 0o700 });
    if (mode !== undefined) lockLater.set(folder, mode);
  }
}

/** Files come back before others go, since a moved file is in both. Only one in the way goes first. */
function inOrder(steps: readonly Step[]): Step[] {
  const withFolders = (path: string): string[] =>
    path === "." ? [] : [path, ...withFolders(dirname(path))];
  const restored = new Set(steps.filter(({ after }) => after !== null).map(({ path }) => path));
  const folders = new Set([...restored].flatMap(withFolders));
  const rank = ({ path, after }: Step): number =>
    after !== null
      ? 1
      : folders.has(path) || withFolders(path).some((it) => restored.has(it))
      ? 0
      : 2;
  const ranked = Map.groupBy(steps, rank);
  return [0, 1, 2].flatMap((it) => ranked.get(it) ?? []);
}

/** Carries out the steps, and gives those that it could not. Folders made after `since` may go. */
export async function writeFiles(
  snapshots: Snapshots,
  steps: readonly Step[],
  since: number,
): Promise<Skipped[]> {
  const { shadow, tree: { root } } = snapshots;
  const failed: Skipped[] = [];
  const lockLater = new Map<string, number>();
  const ordered = inOrder(steps);
  let unrestored: string | undefined;
  for (let from = 0; from < ordered.length; from += BATCH) {
    const batch = ordered.slice(from, from + BATCH);
    const content = await shadow.read(batch.flatMap(({ before, after }) => [before, after]));
    for (const step of batch) {
      const { path, before, after } = step;
      const file = `${root}/${path}`;
      try {
        const isAsPlanned = !behindLinkTest(root)(path) &&
          (before ? holds(file, content(before)) : infoAt(file)?.isDirectory !== false);
        if (!isAsPlanned) throw new Error("it changed during the rewind");
        if (after === null) {
          if (unrestored) {
            throw new Error(`it may hold text from ${unrestored}, which is not restored`);
          }
          Deno.removeSync(file);
          removeNewFolders(root, file, since);
          continue;
        }
        const bytes = content(after);
        if (!bytes) throw new Error("its content is missing from the store");
        makeFolders(snapshots, step, lockLater);
        place(file, modeOf(after), bytes, permissionsOf(snapshots, step));
      } catch (error) {
        failed.push({ path, reason: messageOf(error) });
        if (after !== null) unrestored ??= path;
      }
    }
  }
  for (const [folder, mode] of [...lockLater].reverse()) Deno.chmodSync(folder, mode);
  return failed;
}
