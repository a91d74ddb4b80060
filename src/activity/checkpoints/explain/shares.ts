// A share is a commit with no parent, under a ref of its own. Its tree holds `attribution.json`,
// beside whatever it takes to resume the session. Anyone who can push can write one, so all of
// it is outside input to whoever reads it.

import { isAgentName } from "../../../agents/names.ts";
import { decodeText } from "../../../support/decode_text.ts";
import { fingerprint } from "../../../support/hash.ts";
import { fieldsOf, listOf, stringOf, timeOf } from "../../../support/json_values.ts";
import { maskAndCap } from "../../journal/mask.ts";
import { type Git, outputText, readBlobs } from "../git.ts";
import type { SessionName } from "../store/turns.ts";

const SHARE_REFS = "refs/agent-watcher/sessions/";
export const ATTRIBUTION_FILE = "attribution.json";
export const ATTRIBUTION_VERSION = 1;

/** Git fetches no such ref unless it is told to. */
export const FETCH_SHARES = `git fetch origin '+${SHARE_REFS}*:${SHARE_REFS}*'`;

const MAX_SHARES = 10_000;
const MAX_FILE_BYTES = 32 * 1024 * 1024;
const MAX_TOTAL_BYTES = 256 * 1024 * 1024;

const ADDED_LINE = /^[0-9a-f]{16}(?: [0-9a-f]{8}){2}$/;
const REMOVED_LINE = /^[0-9a-f]{16}$/;

export interface SharedFile {
  /** Only ever compared, never opened. */
  path: string;
  /** For each line, its hash and those of its two neighbours, with spaces between. No text. */
  added: string[];
  removed: string[];
}

interface SharedTurn {
  /** ISO 8601. */
  at: string;
  /** Masked. */
  prompt: string | null;
  files: SharedFile[];
}

/** The content of `attribution.json`. */
export interface Attribution {
  version: typeof ATTRIBUTION_VERSION;
  agent: string;
  /** As its client calls it. */
  session: string;
  turns: SharedTurn[];
  /** Commits that it is known to have made, whoever wrote their lines. */
  commits?: string[];
}

export interface Share extends Attribution {
  ref: string;
  commit: string;
}

interface Shares {
  /** The latest first. */
  shares: Share[];
  unreadable: { ref: string; reason: string }[];
}

export function shareRef(agent: string, session: string): string {
  return `${SHARE_REFS}${agent}-${fingerprint(session)}`;
}

function matching(value: unknown, pattern: RegExp): string[] {
  const all: unknown[] = Array.isArray(value) ? value : [];
  return all.filter((it): it is string => typeof it === "string" && pattern.test(it));
}

/** The attribution in these bytes, or why there is none. */
export function parseAttribution(bytes: Uint8Array): Attribution | string {
  const { version, agent, session, turns, commits } = outsideJson(bytes);
  if (typeof version === "number" && version > ATTRIBUTION_VERSION) {
    return "a newer agent-watcher wrote it; upgrade to read it";
  }
  const name = version === ATTRIBUTION_VERSION && outsideSession(agent, session);
  if (!name || name.agent !== agent) return `its ${ATTRIBUTION_FILE} is damaged`;
  return {
    version: ATTRIBUTION_VERSION,
    agent: name.agent,
    session: name.id,
    commits: matching(commits, /^[0-9a-f]{40,64}$/),
    turns: listOf(turns).map(({ at, prompt, files }) => ({
      at: new Date(timeOf(at) ?? 0).toISOString(),
      prompt: outsidePrompt(prompt),
      files: listOf(files).flatMap(({ path, added, removed }) =>
        typeof path === "string"
          ? { path, added: matching(added, ADDED_LINE), removed: matching(removed, REMOVED_LINE) }
          : []
      ),
    })),
  };
}

/** The sessions that are shared in a repository. */
export async function readShares(git: Git): Promise<Shares> {
  const listing = await git([
    "for-each-ref",
    `--count=${MAX_SHARES}`,
    "--sort=-committerdate",
    "--format=%(objectname) %(refname)",
    SHARE_REFS,
  ]);
  const refs = outputText(listing).split("\n").filter(Boolean).map((line) => line.split(" "));
  const names = refs.map(([commit]) => `${commit}:${ATTRIBUTION_FILE}`);
  const blobs = await readBlobs(git, names, MAX_FILE_BYTES, MAX_TOTAL_BYTES);
  const found: Shares = { shares: [], unreadable: [] };
  for (const [at, [commit, ref]] of refs.entries()) {
    const bytes = blobs.get(names[at]);
    const read = bytes
      ? parseAttribution(bytes)
      : `its ${ATTRIBUTION_FILE} is missing or too large`;
    if (typeof read === "string") found.unreadable.push({ ref, reason: read });
    else found.shares.push({ ...read, ref, commit });
  }
  return found;
}

export const MAX_PROMPT = 8_000;

const AGENT = /^[a-z][\w-]{0,39}$/;
/** Fit for a file name, and never taken for an option. */
const SESSION_ID = /^\w[\w.:@-]{0,199}$/;

/** A session that a repository names. Other tools' names for an agent become ours. */
export function outsideSession(agent: unknown, id: unknown): SessionName | undefined {
  if (typeof agent !== "string" || typeof id !== "string") return undefined;
  const words = agent.toLowerCase().split(/[ -]/);
  const name = words.find(isAgentName) ?? words.join("-");
  return AGENT.test(name) && SESSION_ID.test(id) ? { agent: name, id } : undefined;
}

/** A prompt from a repository, made fit to show. */
export function outsidePrompt(value: unknown): string | null {
  const text = stringOf(value)?.trim();
  return text ? maskAndCap(text, MAX_PROMPT) : null;
}

/** The JSON object in a repository's file. Anything else reads as an empty one. */
export function outsideJson(content: Uint8Array | string | undefined): Record<string, unknown> {
  try {
    return fieldsOf(JSON.parse(typeof content === "object" ? decodeText(content) : content ?? ""));
  } catch {
    return {};
  }
}
