import { structuredPatch } from "diff";
import { decodeText } from "../../support/decode_text.ts";
import { maskSecrets } from "../journal/mask.ts";
import { isSensitivePath } from "../journal/sensitive_files.ts";
import { changesOf } from "./store/changes.ts";
import { type Change, isFile, joined, modeOf, UNSTORED } from "./store/entries.ts";
import type { Store } from "./store/store.ts";
import type { Turn } from "./store/turns.ts";

export interface FileDiff {
  path: string;
  status: "added" | "deleted" | "changed";
  added: number;
  removed: number;
  /** As in a unified diff, masked: each starts with `@`, `+`, `-` or a space. */
  lines: string[];
  /** Why `lines` are not the whole of it. */
  note?: string;
}

const MAX_FILES = 50;
const MAX_FILE_BYTES = 1024 * 1024;
const MAX_EDITS = 1_000;
const MAX_LINES = 300;
const MAX_LINE_LENGTH = 400;

function diffOf(change: Change, [old, now]: (Uint8Array | undefined)[]): FileDiff {
  const { path, before, after } = change;
  const status = before === null ? "added" : after === null ? "deleted" : "changed";
  const noted = (note: string): FileDiff => ({
    path,
    status,
    added: 0,
    removed: 0,
    lines: [],
    note,
  });
  if ([before, after].includes(UNSTORED)) return noted("Not stored.");
  if (isSensitivePath(path)) return noted("Withheld: a sensitive file.");
  if (before && !old || after && !now) return noted("Too large to show.");
  const texts = [old, now].map((bytes) => bytes ? decodeText(bytes) : "");
  if (texts.some((text) => text.includes("\0"))) return noted("A binary file.");
  // Whole, since a private key is known only by the lines around it.
  const [from, to] = texts.map((text) => maskSecrets(text));
  const maxEditLength = from && to ? MAX_EDITS : Infinity;
  const patch = structuredPatch("", "", from, to, "", "", { context: 3, maxEditLength });
  if (!patch) return noted("Too many changes to show.");
  const lines = patch.hunks.flatMap((hunk) => [
    `@@ line ${hunk.newStart}`,
    ...hunk.lines.filter((line) => !line.startsWith("\\")),
  ]);
  if (lines.length === 0) {
    const isMode = isFile(before) && isFile(after) && modeOf(before) !== modeOf(after);
    return noted(
      isMode ? "Its mode changed." : status === "changed" ? "Only masked text changed." : "Empty.",
    );
  }
  const count = (sign: string): number => lines.filter((line) => line[0] === sign).length;
  return {
    path,
    status,
    added: count("+"),
    removed: count("-"),
    lines: lines.slice(0, MAX_LINES).map((line) =>
      line.length > MAX_LINE_LENGTH
        ? `${line.slice(0, MAX_LINE_LENGTH).toWellFormed()}…`
        : line.replace(/\r$/, "")
    ),
    note: lines.length > MAX_LINES ? `${lines.length - MAX_LINES} more lines.` : undefined,
  };
}

/** What a turn itself changed, in its first files. A file that others changed too may come twice. */
export async function diffsOf(store: Store, turn: Turn): Promise<FileDiff[]> {
  const own = changesOf(store, turn).filter(({ is_sure }) => is_sure);
  const byPath = Map.groupBy(own, ({ path }) => path);
  const changes = [...byPath.keys()].sort().slice(0, MAX_FILES)
    .flatMap((path) => joined(byPath.get(path)!.toReversed()).reverse());
  const content = await store.shadowOf(turn.root)
    .read(changes.flatMap(({ before, after }) => [before, after]), MAX_FILE_BYTES);
  return changes.map((it) => diffOf(it, [content(it.before), content(it.after)]));
}
