// git-ai's notes: which lines of a commit each session wrote.

import { fieldsOf, listOf, stringOf } from "../../../support/json_values.ts";
import { decodeText } from "../../../support/decode_text.ts";
import type { Git } from "../git.ts";
import { readBlobs } from "../read_objects.ts";
import { outsideJson, outsidePrompt, outsideSession } from "./outside.ts";
import type { Author } from "./writings.ts";

/** Gives the author of a line, counted from 1, of a file in the commit. */
export type Note = (path: string, line: number) => Author | undefined;

const NOTE_REFS = ["refs/notes/ai", "refs/notes/ai-remote/origin"];
const MAX_NOTE_BYTES = 16 * 1024 * 1024;
const MAX_TOTAL_BYTES = 256 * 1024 * 1024;

function authorOf(metadata: Record<string, unknown>, key: string): Author | undefined {
  const record = fieldsOf(
    fieldsOf(metadata.sessions)[key.split("::")[0]] ?? fieldsOf(metadata.prompts)[key],
  );
  const { tool, id } = fieldsOf(record.agent_id);
  const session = outsideSession(tool, id);
  const prompts = listOf(record.messages).filter(({ type }) => stringOf(type) === "user")
    .flatMap(({ text }) => outsidePrompt(text) ?? []);
  return session && { ...session, source: "git-ai", prompts, at: 0 };
}

export function parseNote(text: string): Note {
  const divider = /^---\r?$/m.exec(text);
  const metadata = outsideJson(divider ? text.slice(divider.index + 3) : "");
  const authors = new Map<string, Author | undefined>();
  const files = new Map<string, { first: number; last: number; author: Author }[]>();
  let path = "";
  for (const line of text.slice(0, divider?.index ?? 0).split(/\r?\n/)) {
    const [, key, ranges] = /^ {2}(\S+) ([\d,-]+)\s*$/.exec(line) ?? [];
    if (!key) {
      if (/^\S/.test(line)) path = line.replace(/^"(.*)"$/, "$1");
      continue;
    }
    const author = authors.getOrInsertComputed(key, () => authorOf(metadata, key));
    for (const range of author ? ranges.split(",") : []) {
      const [first, last = first] = range.split("-").map(Number);
      files.getOrInsert(path, []).push({ first, last, author: author! });
    }
  }
  return (path, line) =>
    files.get(path)?.findLast(({ first, last }) => first <= line && line <= last)?.author;
}

/** The note of each of these commits that has one. */
export async function readNotes(git: Git, commits: readonly string[]): Promise<Map<string, Note>> {
  // Git spreads notes over folders as they grow many.
  const namesOf = (commit: string): string[] =>
    NOTE_REFS.flatMap((ref) =>
      [commit, commit.replace(/^../, "$&/"), commit.replace(/^(..)(..)/, "$1/$2/")]
        .map((path) => `${ref}:${path}`)
    );
  const blobs = await readBlobs(git, commits.flatMap(namesOf), MAX_NOTE_BYTES, MAX_TOTAL_BYTES);
  return new Map(commits.flatMap((commit): [string, Note][] => {
    const bytes = namesOf(commit).map((name) => blobs.get(name)).find(Boolean);
    return bytes ? [[commit, parseNote(decodeText(bytes))]] : [];
  }));
}
