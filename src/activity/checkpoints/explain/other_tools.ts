// What other tools have left in a repository. Entire's checkpoints tell which sessions took part in
// a commit, and git-ai's notes also tell which lines each wrote.

import { decodeText } from "../../../support/decode_text.ts";
import { fieldsOf, listOf, stringOf, timeOf } from "../../../support/json_values.ts";
import { type Git, outputText, readBlobs } from "../git.ts";
import { outsideJson, outsidePrompt, outsideSession } from "./shares.ts";
import type { Author } from "./writings.ts";

export interface Participant {
  author: Author;
  /** Empty where the checkpoint does not say. */
  files: unknown[];
}

export const FETCH_ENTIRE =
  "git fetch origin '+refs/entire/*:refs/entire/*' '+refs/heads/entire/*:refs/remotes/origin/entire/*'";

/** A squash indents the messages that it gathers. */
const TRAILER = /^[ \t]*Entire-Checkpoint:[ \t]*([0-9a-f]{12}|[0-9A-HJKMNP-TV-Z]{26})\b/gm;
const OWN_REFS = "refs/entire/checkpoints";
const BRANCHES = ["refs/heads/entire/checkpoints/v1", "refs/remotes/*/entire/checkpoints/v1"];
const MAX_SESSIONS = 100;
const MAX_SEARCHED_REFS = 2_000;
const MAX_FILE_BYTES = 4 * 1024 * 1024;
const MAX_TOTAL_BYTES = 64 * 1024 * 1024;

export function trailersIn(message: string): string[] {
  return [...new Set(Array.from(message.matchAll(TRAILER), ([, id]) => id))];
}

async function refsLike(git: Git, patterns: string[]): Promise<string[]> {
  const flags = ["--format=%(refname)", "--sort=-creatordate", `--count=${MAX_SEARCHED_REFS}`];
  return outputText(await git(["for-each-ref", ...flags, ...patterns])).split("\n").filter(Boolean);
}

/** The checkpoints that name a commit in `linked_commits`, in place of its having a trailer. */
export async function checkpointsLinkedTo(git: Git, commit: string): Promise<string[]> {
  const refs = await refsLike(git, [OWN_REFS, ...BRANCHES]);
  if (refs.length === 0) return [];
  const places = [":(glob)metadata.json", ":(glob)*/*/metadata.json"];
  const search = ["grep", "-l", "-E", `"sha": *"${commit}"`, ...refs, "--", ...places];
  return outputText(await git(search, { allow: [1, 128] })).split("\n").flatMap((line) => {
    const [, id] = /\/(\w+):metadata\.json$/.exec(line) ?? [];
    const [, start, rest] = /:(\w\w)\/(\w+)\/metadata\.json$/.exec(line) ?? [];
    return id ?? (start ? start + rest : []);
  });
}

/** The sessions of each of these checkpoints that the repository has. */
export async function readCheckpoints(
  git: Git,
  ids: readonly string[],
): Promise<Map<string, Participant[]>> {
  if (ids.length === 0) return new Map();
  const read = (names: string[]) => readBlobs(git, names, MAX_FILE_BYTES, MAX_TOTAL_BYTES);
  const branches = await refsLike(git, BRANCHES);
  const homesOf = (id: string): string[] => [
    `${OWN_REFS}/${id.slice(-2)}/${id}:`,
    ...branches.map((branch) => `${branch}:${id.slice(0, 2)}/${id.slice(2)}/`),
  ];
  const summaries = await read(ids.flatMap(homesOf).map((home) => `${home}metadata.json`));
  const folders = new Map(ids.flatMap((id): [string, string[]][] => {
    const home = homesOf(id).find((it) => summaries.has(`${it}metadata.json`));
    if (!home) return [];
    const { sessions } = outsideJson(summaries.get(`${home}metadata.json`));
    // The first layout had one session, with no folder of its own.
    if (!Array.isArray(sessions)) return [[id, [home]]];
    return [[id, sessions.slice(0, MAX_SESSIONS).map((_, at) => `${home}${at}/`)]];
  }));
  const blobs = await read(
    [...folders.values()].flat().flatMap((it) => [`${it}metadata.json`, `${it}prompt.txt`]),
  );
  const participantIn = (folder: string): Participant[] => {
    const { agent, session_id, created_at, files_touched } = outsideJson(
      blobs.get(`${folder}metadata.json`),
    );
    const session = outsideSession(agent ?? "unknown", session_id);
    if (!session) return [];
    const prompts = decodeText(blobs.get(`${folder}prompt.txt`) ?? new Uint8Array())
      .split(/\r?\n\r?\n---\r?\n\r?\n/).flatMap((text) => outsidePrompt(text) ?? []);
    return [{
      author: { ...session, source: "entire", prompts, at: timeOf(created_at) ?? 0 },
      files: Array.isArray(files_touched) ? files_touched : [],
    }];
  };
  return new Map([...folders].map(([id, own]) => [id, own.flatMap(participantIn)]));
}

/** Gives the author of a line, counted from 1, of a file in the commit. */
type Note = (path: string, line: number) => Author | undefined;

const NOTE_REFS = ["refs/notes/ai", "refs/notes/ai-remote/origin"];
const MAX_NOTE_BYTES = 16 * 1024 * 1024;
const MAX_ALL_NOTES_BYTES = 256 * 1024 * 1024;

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
  const blobs = await readBlobs(git, commits.flatMap(namesOf), MAX_NOTE_BYTES, MAX_ALL_NOTES_BYTES);
  return new Map(commits.flatMap((commit): [string, Note][] => {
    const bytes = namesOf(commit).map((name) => blobs.get(name)).find(Boolean);
    return bytes ? [[commit, parseNote(decodeText(bytes))]] : [];
  }));
}
