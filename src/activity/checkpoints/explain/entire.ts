// Entire's checkpoints: which sessions took part in a commit. They do not say in which lines.

import { timeOf } from "../../../support/json_values.ts";
import { decodeText } from "../../../support/decode_text.ts";
import { type Git, outputText } from "../git.ts";
import { readBlobs } from "../read_objects.ts";
import { outsideJson, outsidePrompt, outsideSession } from "./outside.ts";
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
