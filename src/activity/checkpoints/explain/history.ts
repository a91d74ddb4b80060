// What git knows of commits and of where lines came from.

import { type Git, outputFields, outputText } from "../git.ts";

interface Commit {
  id: string;
  parent?: string;
  /** When it was committed. Git keeps whole seconds, so this is the end of that second. */
  at: number;
  message: string;
}

/** A line as the commit that brought it had it. */
interface Origin {
  commit: string;
  path: string;
  /** Counted from 1. */
  line: number;
}

/** The commit that `revision` names, if it names one. */
export async function findCommit(git: Git, revision: string): Promise<Commit | undefined> {
  if (/^[-^]|[\0\n]/.test(revision)) return undefined;
  const verify = async (name: string): Promise<string> =>
    outputText(await git(["rev-parse", "-q", "--verify", name], { allow: [1, 128] }));
  const object = await verify(revision);
  const id = /^[0-9a-f]+$/.test(object) && await verify(`${object}^{commit}`);
  return id ? (await readCommits(git, [id])).get(id) : undefined;
}

export async function readCommits(git: Git, ids: readonly string[]): Promise<Map<string, Commit>> {
  if (ids.length === 0) return new Map();
  const flags = ["-z", "--no-walk", "--stdin", "--no-show-signature", "--format=%H %ct %P%n%B"];
  const entries = outputFields(await git(["log", ...flags], { stdin: ids.join("\n") + "\n" }));
  return new Map(entries.map((entry) => {
    const end = entry.indexOf("\n");
    const [id, seconds, parent] = entry.slice(0, end).split(" ");
    const at = Number(seconds) * 1000 + 999;
    return [id, { id, parent: parent || undefined, at, message: entry.slice(end + 1) }];
  }));
}

const ESCAPES: Record<string, string> = {
  a: "\x07",
  b: "\b",
  f: "\f",
  n: "\n",
  r: "\r",
  t: "\t",
  v: "\v",
};

function unquoted(path: string): string {
  if (!path.startsWith('"')) return path;
  return path.slice(1, -1).replace(
    /\\([0-7]{3}|.)/g,
    (_, code) => code.length > 1 ? String.fromCharCode(parseInt(code, 8)) : ESCAPES[code] ?? code,
  );
}

/** The origin of each line of a file in HEAD. Blaming the work tree's would run the user's filters. */
export async function blame(git: Git, path: string): Promise<Origin[]> {
  const args = ["blame", "--incremental", "--no-textconv", "-w", "-M", "HEAD", "--", path];
  const output = await git(["-c", "core.quotePath=false", ...args], { allow: [128] });
  const origins: Origin[] = [];
  const RUN = /^([0-9a-f]{40,}) (\d+) (\d+) (\d+)\n(?:[^\n]*\n)*?filename ([^\n]*)/gm;
  for (const [, commit, line, final, count, name] of outputText(output).matchAll(RUN)) {
    for (let step = 0; step < Number(count); step++) {
      origins[Number(final) - 1 + step] = {
        commit,
        path: unquoted(name),
        line: Number(line) + step,
      };
    }
  }
  return origins;
}
