// Makes a share from the journal, stores it under its ref, and pushes it.

import type { DatabaseSync } from "node:sqlite";
import { UserError } from "../../support/errors.ts";
import { homeFolder } from "../../support/folders.ts";
import { findWorkTree, pathWithin, realPath, type WorkTree } from "../../support/git.ts";
import { columnOf, rowsOf } from "../../support/store/database.ts";
import { type Attribution, ATTRIBUTION_FILE, shareRef } from "../checkpoints/explain/shares.ts";
import { attributionOf } from "../checkpoints/explain/writings.ts";
import { type Git, gitIn, outputText } from "../checkpoints/git.ts";
import type { CheckpointSettings } from "../checkpoints/settings.ts";
import { ownIdOf } from "../journal/database.ts";
import { maskerOf } from "../journal/store/repeats.ts";
import { WITH_FAMILY } from "../reports/family.ts";
import type { Session } from "../reports/sessions.ts";
import {
  MAX_STEPS_MIB,
  REPOSITORY,
  SESSION_FILE,
  SHARE_VERSION,
  type SharedSession,
  type SharedStep,
  STEPS_FILE,
} from "./share_format.ts";

const MAX_COMMITS = 10_000;

/** All that would leave this machine for one session. */
export interface PreparedShare {
  session: Session;
  tree: WorkTree;
  ref: string;
  summary: SharedSession;
  steps: SharedStep[];
  attribution: Attribution;
  /** By name. */
  files: Record<string, string>;
}

/** Masks once more, by today's patterns, and takes out the folders that name the user. */
function scrubber(
  mask: (text: string) => string,
  cwd: string,
  { root }: WorkTree,
): (text: string) => string {
  // The session may have known its folder through a symlink.
  const inside = pathWithin(root, realPath(cwd));
  const rootAsKnown = inside === undefined ? cwd : cwd.slice(0, -inside.length - 1);
  const tops = inside === undefined || cwd.endsWith(`/${inside}`) ? [root, rootAsKnown] : [root];
  const wholeFolder = (...paths: string[]): RegExp =>
    new RegExp(
      `(?<!(?<!\\\\)[\\w.-])(?:${paths.map(RegExp.escape).join("|")})(?![\\w-]|\\.\\w)`,
      "g",
    );
  const [top, home] = [wholeFolder(...tops), wholeFolder(homeFolder())];
  return (text) => mask(text).replace(top, REPOSITORY).replace(home, "~");
}

function stepsOf(db: DatabaseSync, id: string, scrub: (text: string) => string): SharedStep[] {
  type Row = Pick<SharedStep, "kind"> & Record<"text" | "tool" | "output", string | null>;
  const rows = rowsOf<Row>(
    db,
    `SELECT kind, text, tool, output FROM events
     WHERE session_id = ? AND kind IN ('prompt', 'reply', 'tool') AND text IS NOT NULL
     ORDER BY at, id`,
    [id],
  );
  return rows.map(({ kind, text, tool, output }) =>
    kind === "tool"
      ? { kind, tool: tool ?? "other", text: scrub(text!), output: scrub(output ?? "") }
      : { kind, text: scrub(text!) }
  );
}

function summaryOf(db: DatabaseSync, session: Session, title: string | null): SharedSession {
  const { id, branch, model } = session;
  const [provider = null] = columnOf<string | null>(
    db,
    "SELECT provider FROM usage WHERE session_id = ? ORDER BY at DESC LIMIT 1",
    [id],
  );
  return { version: SHARE_VERSION, title, branch, model, provider };
}

/** The whole ids of the commits that it made in this repository. */
async function commitsOf(db: DatabaseSync, id: string, { root }: WorkTree): Promise<string[]> {
  const made = columnOf<string>(
    db,
    `${WITH_FAMILY} SELECT id FROM commits WHERE session_id IN family
     ORDER BY at DESC, id LIMIT ${MAX_COMMITS}`,
    [id],
  );
  const stdin = made.map((commit) => commit + "\n").join("");
  const found = outputText(await gitIn(root)(["cat-file", "--batch-check"], { stdin }));
  return found.match(/^[0-9a-f]+(?= commit )/gm) ?? [];
}

/** It is made from the journal, and so holds nothing that the journal withholds. */
export async function prepareShare(
  db: DatabaseSync,
  settings: CheckpointSettings,
  session: Session,
): Promise<PreparedShare> {
  const { id, agent, cwd } = session;
  const tree = cwd ? findWorkTree(cwd) : undefined;
  if (!cwd || !tree) {
    throw new UserError(
      `session ${id} has no repository to be shared in: it ran in ${cwd ?? "an unknown folder"}`,
      "To pass it on as a file: agent-watcher export",
    );
  }
  const scrub = scrubber(maskerOf(db, session), cwd, tree);
  const steps = stepsOf(db, id, scrub);
  if (steps.length === 0) {
    throw new UserError(
      `the journal has no text of session ${id}`,
      'It has yet to begin, or was recorded with capture: "metadata".',
    );
  }
  const lines = steps.map((step) => JSON.stringify(step) + "\n").join("");
  if (new Blob([lines]).size > MAX_STEPS_MIB * 1024 * 1024) {
    throw new UserError(
      `session ${id} is larger than ${MAX_STEPS_MIB} MiB`,
      "To pass it on as a file: agent-watcher export",
    );
  }
  const summary = summaryOf(db, session, session.title && scrub(session.title));
  const attribution = await attributionOf(settings, tree, { agent, id: ownIdOf(session) });
  attribution.commits = await commitsOf(db, id, tree);
  for (const turn of attribution.turns) turn.prompt &&= scrub(turn.prompt);
  const files = {
    [ATTRIBUTION_FILE]: JSON.stringify(attribution) + "\n",
    [SESSION_FILE]: JSON.stringify(summary, null, 2) + "\n",
    [STEPS_FILE]: lines,
  };
  const ref = shareRef(agent, ownIdOf(session));
  return { session, tree, ref, summary, steps, attribution, files };
}

/** For a repository where git does not know who the user is. */
const NOBODY = {
  GIT_AUTHOR_NAME: "agent-watcher",
  GIT_AUTHOR_EMAIL: "",
  GIT_COMMITTER_NAME: "agent-watcher",
  GIT_COMMITTER_EMAIL: "",
};

/** Writes a share's objects and its ref, and nothing else. Returns the commit. */
export async function storeShare(
  { tree, ref, files, attribution }: PreparedShare,
): Promise<string> {
  const git = gitIn(tree.root);
  const run = async (...call: Parameters<Git>): Promise<string> => outputText(await git(...call));
  let listing = "";
  for (const [name, stdin] of Object.entries(files)) {
    listing += `100644 blob ${await run(["hash-object", "-w", "--stdin"], { stdin })}\t${name}\n`;
  }
  const content = await run(["mktree"], { stdin: listing });
  const [stored, storedContent] =
    (await run(["for-each-ref", "--format=%(objectname) %(tree)", ref])).split(" ");
  if (storedContent === content) return stored;

  const isKnown = (await git(["var", "GIT_COMMITTER_IDENT"], { allow: [128] })).code === 0;
  const commit = await run(["commit-tree", "--no-gpg-sign", content], {
    stdin: `Share the ${attribution.agent} session ${attribution.session}\n`,
    env: isKnown ? {} : NOBODY,
  });
  await git(["update-ref", "--no-deref", ref, commit]);
  return commit;
}

export interface Remote {
  name: string;
  /** Where a push goes. They may hold a password. */
  urls: string[];
}

/** The remote of this name, or else `origin`, or else the only one. */
export async function remoteOf(root: string, wanted?: string): Promise<Remote> {
  const git = gitIn(root);
  const names = outputText(await git(["remote"])).split("\n").filter(Boolean);
  const name = wanted ?? (names.length === 1 ? names[0] : "origin");
  if (!names.includes(name)) {
    throw new UserError(
      `${root} has no remote "${name}"`,
      names.length > 0 ? `Choose one with --remote: ${names.join(", ")}` : "See: git remote add",
    );
  }
  const urls = outputText(await git(["remote", "get-url", "--push", "--all", "--", name]));
  return { name, urls: urls.split("\n") };
}

/** Sends these refs alone. Only a session's owner writes its ref, so a newer share replaces it. */
export async function pushShares(root: string, remote: Remote, refs: string[]): Promise<void> {
  await gitIn(root)([
    "push",
    "--quiet",
    "--no-follow-tags",
    "--recurse-submodules=no",
    "--",
    remote.name,
    ...refs.map((ref) => `+${ref}:${ref}`),
  ]);
}
