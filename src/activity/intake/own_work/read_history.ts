// Reads the new commands in a history file of bash, zsh or fish. Shells append to it, but also write
// it anew: cut at its start, merged, or without repeats. So a place is known by what comes before it.
import { isUtf8 } from "node:buffer";
import { decodeText, wideEncoding } from "../../../support/decode_text.ts";
import { openIfRegular } from "../../../support/files.ts";
import { fingerprint } from "../../../support/hash.ts";
import { readAt } from "../../../support/read_lines.ts";
import type { HistoryFile, ShellName } from "./history_files.ts";

interface HistoryEntry {
  command: string;
  /** Undefined where the shell keeps no times. */
  at?: number;
  durationMs?: number;
}

/** With `HISTTIMEFORMAT` set, a comment of digits comes first, and all up to the next is one. */
function bashEntries(lines: string[]): HistoryEntry[] {
  const entries: HistoryEntry[] = [];
  for (const line of lines) {
    const seconds = /^#(\d{9,11}) *$/.exec(line)?.[1];
    const last = entries.at(-1);
    if (seconds) entries.push({ command: "", at: Number(seconds) * 1000 });
    else if (last?.at) last.command += last.command ? `\n${line}` : line;
    else entries.push({ command: line });
  }
  return entries;
}

/** `EXTENDED_HISTORY` puts `: START:SECONDS;` first. A backslash joins two lines. */
function zshEntries(lines: string[]): HistoryEntry[] {
  return lines.join("\n").split(/(?<!\\)\n/).map((joined) => {
    const text = joined.replaceAll("\\\n", "\n");
    const [start, at, seconds] = /^: *(\d{9,11}):(\d{1,9});/.exec(text) ?? [];
    if (!start) return { command: text };
    const durationMs = Number(seconds) * 1000 || undefined;
    return { command: text.slice(start.length), at: Number(at) * 1000, durationMs };
  });
}

/** It looks like YAML, but quotes nothing, and escapes only backslashes and newlines. */
function fishEntries(lines: string[]): HistoryEntry[] {
  return lines.flatMap((line, index) => {
    const seconds = /^ +when: (\d{9,11}) *$/.exec(lines[index + 1] ?? "")?.[1];
    if (!line.startsWith("- cmd: ") || !seconds) return [];
    const command = line.slice(7).replace(/\\([\\n])/g, (_, it) => it === "n" ? "\n" : it);
    return [{ command, at: Number(seconds) * 1000 }];
  });
}

const ZSH_META = 0x83;

/** Zsh writes some bytes of UTF-8 as this mark, and then the byte with one bit flipped. */
function unmetafied(bytes: Uint8Array): Uint8Array {
  if (!bytes.includes(ZSH_META)) return bytes;
  const plain = bytes.map((byte, at) => bytes[at - 1] === ZSH_META ? byte ^ 32 : byte)
    .filter((_, at) => bytes[at] !== ZSH_META);
  // A history that was brought over from another shell has no such marks.
  return isUtf8(bytes) && !isUtf8(plain) ? bytes : plain;
}

const PARSERS = { bash: bashEntries, zsh: zshEntries, fish: fishEntries };

/** Oldest first. */
export function parseHistory(shell: ShellName, bytes: Uint8Array): HistoryEntry[] {
  const text = decodeText(shell === "zsh" ? unmetafied(bytes) : bytes);
  // Among newlines, a CR alone is a part of a command.
  const lines = text.split(text.includes("\n") ? /\r?\n/ : "\r");
  return PARSERS[shell](lines)
    .map((entry) => ({ ...entry, command: entry.command.trimEnd() }))
    .filter(({ command }) => command !== "");
}

const MAX_BYTES = 16 * 1024 * 1024;
const CHECKED_BYTES = 1024;
const RECENT = 20;
/** Fewer commands in a row could match by chance, unless they open the file. */
const SURE_RUN = 3;
const NEWLINE = 10;
/** No shell takes this long over one line. */
const SETTLED_MS = 5000;

export interface HistoryPlace {
  offset: number;
  /** A hash of the bytes before `offset`. */
  tail: string;
  /** The last commands, as hashes too short to tell anything of them. */
  recent: string[];
  /** Whether the last command had no time. */
  isUndated: boolean;
}

export interface HistoryNews {
  /** Those with a time of their own may have been told before. */
  entries: (HistoryEntry & { at: number; isUndated?: true })[];
  place: HistoryPlace;
  /** Its last line has no newline yet, and counts if the file stays as it is. */
  isUnsettled?: boolean;
}

const shortHash = ({ command }: HistoryEntry): string => fingerprint(command).slice(0, 4);

/** How many of the entries were there before. If that cannot be told, all are taken as old. */
function countOld(entries: HistoryEntry[], recent: string[]): number {
  if (recent.length === 0) return 0;
  const hashes = entries.map(shortHash);
  let [count, longest] = [entries.length, 0];
  for (let end = 1; end <= hashes.length; end++) {
    let run = 0;
    while (run < Math.min(end, recent.length) && hashes[end - run - 1] === recent.at(-run - 1)) {
      run++;
    }
    const isSure = run >= Math.min(SURE_RUN, recent.length, end);
    if (isSure && run >= longest) [count, longest] = [end, run];
  }
  return count;
}

/** Up to the last whole entry: a shell may be writing the next. */
function wholeLength(bytes: Uint8Array): number {
  const end = bytes.lastIndexOf(NEWLINE) + 1;
  if (end < 2) return end;
  const start = bytes.lastIndexOf(NEWLINE, end - 2) + 1;
  const isOpening = /^(?:#\d{9,11}\r?\n|- cmd: )/.test(
    String.fromCharCode(...bytes.subarray(start, Math.min(end, start + 16))),
  );
  return isOpening ? start : end;
}

/**
 * A command with no time is dated by the file's last write. The first look passes over those,
 * since they may be years old.
 */
export function readHistory({ shell, path }: HistoryFile, known?: HistoryPlace): HistoryNews {
  using file = openIfRegular(path);
  if (!file) {
    return { entries: [], place: known ?? { offset: 0, tail: "", recent: [], isUndated: false } };
  }
  const tailAt = (offset: number): string => {
    const length = Math.min(offset, CHECKED_BYTES);
    return fingerprint(readAt(file, offset - length, length).toBase64());
  };
  const { size, mtime } = file.statSync();
  // No shell writes UTF-16, so an editor did, and wrote all of it.
  const isWide = wideEncoding(readAt(file, 0, 2)) !== undefined;
  const hasGrown = !isWide && known && known.offset > 0 && known.tail === tailAt(known.offset);
  const from = hasGrown ? known.offset : 0;
  const start = Math.max(from, size - MAX_BYTES);
  const raw = readAt(file, start, Math.max(0, size - start));
  const bytes = isWide ? new TextEncoder().encode(decodeText(raw)) : raw;
  const written = Math.min(Date.now(), mtime?.getTime() ?? Infinity);
  const isOpen = bytes.length > 0 && bytes.at(-1) !== NEWLINE;
  const isUnsettled = isOpen && Math.abs(Date.now() - (mtime?.getTime() ?? 0)) < SETTLED_MS;
  const length = isOpen && !isUnsettled ? bytes.length : wholeLength(bytes);
  // Where the start was cut off, the first entry is only a part of one.
  const all = parseHistory(shell, bytes.subarray(0, length)).slice(start > from ? 1 : 0);
  const old = hasGrown ? 0 : known ? countOld(all, known.recent) : all.length;
  const recent = [...hasGrown ? known.recent : [], ...all.slice(-RECENT).map(shortHash)];
  const last = all.at(-1);
  return {
    isUnsettled,
    entries: all.flatMap(({ at, ...entry }, index): HistoryNews["entries"] =>
      at ? [{ ...entry, at }] : index >= old ? [{ ...entry, at: written, isUndated: true }] : []
    ),
    // An empty file is often one that is about to be written anew.
    place: !last && known ? known : {
      offset: start + length,
      tail: tailAt(start + length),
      recent: recent.slice(-RECENT),
      isUndated: last !== undefined && !last.at,
    },
  };
}
