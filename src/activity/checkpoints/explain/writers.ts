// Hooks ask this again for as long as a ping waits, so an answer is kept, and little is imported.

import { writeFileAtomic } from "../../../support/atomic_file.ts";
import { pathStamp } from "../../../support/files.ts";
import { findWorkTree, type WorkTree } from "../../../support/git.ts";
import { fingerprint } from "../../../support/hash.ts";
import { load } from "../../../support/own_files.ts";
import { type CheckpointSettings, writersFolder } from "../settings.ts";
import type { SessionName } from "../store/turns.ts";

const FORMAT_VERSION = 1;
const TIMEOUT_MS = 4_000;
const RETRY_AFTER_MS = 60_000;

interface Answer {
  v: typeof FORMAT_VERSION;
  writers: SessionName[];
  /** For a commit that was not there: ask again then, or once the repository's stamp changes. */
  until?: number;
  stamp?: string;
}

function keptAnswer(path: string): Answer | undefined {
  try {
    const answer = JSON.parse(Deno.readTextFileSync(path));
    return answer.v === FORMAT_VERSION ? answer : undefined;
  } catch {
    return undefined;
  }
}

async function writersIn(
  settings: CheckpointSettings,
  { root, gitDir, commonDir }: WorkTree,
  commit: string,
): Promise<SessionName[]> {
  const path = `${writersFolder(settings)}/${fingerprint(`${commit} ${commonDir}`)}.json`;
  const stamp = [gitDir, commonDir].flatMap((it) => [`${it}/FETCH_HEAD`, `${it}/logs/HEAD`])
    .map(pathStamp).join();
  const kept = keptAnswer(path);
  if (kept && (!kept.until || kept.stamp === stamp && kept.until > Date.now())) return kept.writers;
  const { explainCommit } = await load<typeof import("./explain.ts")>(
    "./explain.ts",
    import.meta.url,
  );
  const answer = await explainCommit(settings, root, commit, AbortSignal.timeout(TIMEOUT_MS)).then(
    ({ sessions }) => ({ writers: sessions.map(({ agent, id }) => ({ agent, id })) }),
    () => ({ writers: [], until: Date.now() + RETRY_AFTER_MS, stamp }),
  );
  const text = JSON.stringify({ v: FORMAT_VERSION, ...answer });
  try {
    writeFileAtomic(path, text, { mode: 0o600, durable: false });
  } catch { /* only slower without it */ }
  return answer.writers;
}

/** The sessions that wrote a commit in the repositories around `folders`, by most lines first. */
export async function* writersOf(
  settings: CheckpointSettings,
  folders: Iterable<string>,
  commit: string,
): AsyncGenerator<SessionName> {
  const trees = [...new Set(folders)].flatMap((folder) => findWorkTree(folder) ?? []);
  for (const tree of new Map(trees.map((it) => [it.commonDir, it])).values()) {
    yield* await writersIn(settings, tree, commit);
  }
}
