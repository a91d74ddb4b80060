// What sessions wrote, from this machine's checkpoints and from the repository's shares.

import { isoTime } from "../../../support/calendar.ts";
import { pathWithin, recordedTree, type WorkTree } from "../../../support/git.ts";
import { maskAndCap } from "../../journal/mask.ts";
import { isSensitivePath } from "../../journal/sensitive_files.ts";
import type { CheckpointSettings } from "../settings.ts";
import { IS_SURE } from "../store/changes.ts";
import { blobOf, type Change, UNSTORED } from "../store/entries.ts";
import { Store } from "../store/store.ts";
import { type SessionName, turnsOf } from "../store/turns.ts";
import { compareLines, linesOf } from "./lines.ts";
import {
  type Attribution,
  ATTRIBUTION_VERSION,
  MAX_PROMPT,
  type Share,
  type SharedFile,
} from "./shares.ts";

export type Source = "checkpoints" | "share" | "git-ai" | "entire";

/** One turn of a session, or all that another tool knows of a session. */
export interface Author extends SessionName {
  source: Source;
  prompts: string[];
  at: number;
  checkpoint?: string;
}

export interface Writing extends SharedFile {
  author: Author;
}

interface Row {
  change: number;
  path: string;
  checkpoint: string;
  agent: string;
  session: string;
  prompt: string | null;
  at: number;
}

/** The changes whose content is in memory at once. */
const BATCH = 100;

const WRITTEN = `
  SELECT claims.change, path, turns.id AS checkpoint, agent, session, prompt, turns.at
  FROM changes JOIN claims ON claims.change = changes.id JOIN turns ON turns.number = claims.turn
    JOIN work_trees ON work_trees.root = changes.root
  WHERE repository = ? AND is_author AND ${IS_SURE}`;

/** Lines are indexed when they are first asked for, which spares every hook the work. */
async function indexLines(store: Store, repository: string, signal?: AbortSignal): Promise<void> {
  const due = store.all<Change & { id: number; root: string; seq: number }>(
    `SELECT changes.* FROM changes JOIN work_trees USING (root)
     WHERE id IN (SELECT change FROM claims WHERE lines_due) AND repository = ?`,
    repository,
  );
  for (const [root, changes] of Map.groupBy(due, (change) => change.root)) {
    const shadow = store.shadowOf(root, signal);
    if (!shadow.exists()) continue;
    const deletedAt = new Map<number, Set<string | undefined>>();
    const isRenamed = ({ seq, after }: typeof due[number]): boolean => {
      const sql = "SELECT before FROM changes WHERE root = ? AND seq = ? AND after IS NULL";
      if (!deletedAt.has(seq)) {
        deletedAt.set(
          seq,
          new Set(store.all<Change>(sql, root, seq).map((it) => blobOf(it.before))),
        );
      }
      return after !== null && deletedAt.get(seq)!.has(blobOf(after));
    };
    for (let from = 0; from < changes.length; from += BATCH) {
      const batch = changes.slice(from, from + BATCH);
      const content = await shadow.read(batch.flatMap(({ before, after }) => [before, after]));
      const rows = batch.map((change) => {
        const { before, after } = change;
        if ([before, after].includes(UNSTORED) || isRenamed(change)) return [];
        const lines = linesOf(content(after));
        const { added, removed } = compareLines(linesOf(content(before)), lines);
        return [
          ...added.map((at) => [lines[at].hash, `${lines[at].above} ${lines[at].below}`]),
          ...removed.map(({ hash }) => [hash, null]),
        ];
      });
      store.together(() => {
        for (const [at, { id }] of batch.entries()) {
          const sql = "UPDATE claims SET lines_due = 0 WHERE change = ? AND lines_due RETURNING 1";
          if (!store.first(sql, id)) continue;
          store.run("DELETE FROM lines WHERE change = ?", id);
          store.run(
            "INSERT INTO lines SELECT ?, value ->> 0, value ->> 1 FROM json_each(?)",
            id,
            JSON.stringify(rows[at]),
          );
        }
      });
    }
  }
}

/** This machine's record of one repository. A submodule's files are in its parent's. */
export class OwnWritings implements Disposable {
  readonly #store?: Store;
  readonly #repository: string;
  readonly #prefix: string;

  constructor(settings: CheckpointSettings, tree: WorkTree, private readonly signal?: AbortSignal) {
    const recorded = recordedTree(tree);
    this.#repository = recorded.commonDir;
    this.#prefix = recorded === tree ? "" : `${pathWithin(recorded.root, tree.root)}/`;
    this.#store = Store.openIfAny(settings);
  }

  async #select(condition: string, ...values: string[]): Promise<Writing[]> {
    const store = this.#store;
    if (!store) return [];
    await indexLines(store, this.#repository, this.signal);
    const rows = store.all<Row>(`${WRITTEN} AND ${condition}`, this.#repository, ...values);
    return rows.filter(({ path }) => path.startsWith(this.#prefix)).map((row) => {
      const { change, path, checkpoint, agent, session: id, prompt, at } = row;
      const lines = store.all<{ hash: string; neighbours: string | null }>(
        "SELECT hash, neighbours FROM lines WHERE change = ?",
        change,
      );
      return {
        author: {
          agent,
          id,
          source: "checkpoints",
          prompts: prompt ? [prompt] : [],
          at,
          checkpoint,
        },
        path: path.slice(this.#prefix.length),
        added: lines.flatMap(({ hash, neighbours }) => neighbours ? `${hash} ${neighbours}` : []),
        removed: lines.flatMap(({ hash, neighbours }) => neighbours ? [] : hash),
      };
    });
  }

  /** What was written to one of these paths, or has one of these lines. */
  about(paths: Iterable<string>, hashes: Iterable<string>): Promise<Writing[]> {
    return this.#select(
      `changes.id IN (SELECT id FROM changes WHERE path IN (SELECT value FROM json_each(?))
         UNION SELECT change FROM lines WHERE hash IN (SELECT value FROM json_each(?)))`,
      JSON.stringify([...paths].map((path) => this.#prefix + path)),
      JSON.stringify([...hashes]),
    );
  }

  async attribution(session: SessionName): Promise<Attribution> {
    const written = await this.#select("session = ? AND agent = ?", session.id, session.agent);
    // A short secret could be guessed from the hash of its line.
    const fit = written.filter(({ path }) => !isSensitivePath(path));
    const byTurn = Map.groupBy(fit, ({ author }) => author.checkpoint);
    const turns = (this.#store ? turnsOf(this.#store, session) : []).filter(({ id }) =>
      byTurn.has(id)
    );
    return {
      version: ATTRIBUTION_VERSION,
      agent: session.agent,
      session: session.id,
      turns: turns.map(({ id, at, prompt }) => ({
        at: isoTime(at),
        prompt: prompt && maskAndCap(prompt, MAX_PROMPT),
        files: byTurn.get(id)!.map(({ path, added, removed }) => ({ path, added, removed })),
      })),
    };
  }

  [Symbol.dispose](): void {
    this.#store?.[Symbol.dispose]();
  }
}

/** What the shares add to `own`. A turn that is in both would have its lines counted twice. */
export function sharedWritings(shares: readonly Share[], own: readonly Writing[]): Writing[] {
  const keyOf = ({ agent, id, at }: Author): string => `${agent} ${id} ${at}`;
  const known = new Set(own.map(({ author }) => keyOf(author)));
  return shares.flatMap(({ agent, session: id, turns }) =>
    turns.flatMap(({ at, prompt, files }) => {
      const prompts = prompt ? [prompt] : [];
      const author: Author = { agent, id, source: "share", prompts, at: Date.parse(at) };
      return known.has(keyOf(author)) ? [] : files.map((file) => ({ ...file, author }));
    })
  );
}

/** What a share tells of the lines that a session wrote in this repository, and of its prompts. */
export async function attributionOf(
  settings: CheckpointSettings,
  tree: WorkTree,
  session: SessionName,
): Promise<Attribution> {
  using own = new OwnWritings(settings, tree);
  return await own.attribution(session);
}
