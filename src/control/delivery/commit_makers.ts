import type { DatabaseSync } from "node:sqlite";
import {
  isSameCommit,
  type SpooledCommit,
  spooledCommits,
} from "../../activity/commits/commit_spool.ts";
import { type Committer, committerOf } from "../../activity/commits/committer.ts";
import { peekAtJournal } from "../../activity/commits/peek_at_journal.ts";
import { takeInRaw } from "../../activity/journal/raw_spool.ts";
import { load } from "../../support/own_files.ts";
import type { SessionName } from "../sessions/sessions.ts";
import type { DeliverySettings } from "./settings.ts";

/** Names the sessions behind commits. It runs git only with checkpoints on, once a commit. */
export class CommitMakers implements Disposable {
  #spooled?: SpooledCommit[];
  readonly #journal: DatabaseSync | undefined;

  constructor(readonly settings: DeliverySettings) {
    this.#journal = peekAtJournal(settings);
  }

  /**
   * The session that ran `git commit`, then those whose checkpoints show that they wrote its lines.
   * `folders` are where to look for the commit.
   */
  async *sessionsBehind(
    commit: string,
    folders: string[],
  ): AsyncGenerator<SessionName> {
    this.#spooled ??= await this.#readSpool();
    const committer = this.#committerOf(commit);
    if (committer) yield committer;
    if (!this.settings.checkpoints) return;
    const { writersOf } = await load<
      typeof import("../../activity/checkpoints/explain/writers.ts")
    >(
      "../../activity/checkpoints/explain/writers.ts",
      import.meta.url,
    );
    for await (const { agent, id } of writersOf(this.settings, folders, commit)) {
      yield { agent, session: id };
    }
  }

  async #readSpool(): Promise<SpooledCommit[]> {
    // The call that made the commit may have been put aside. A ping must come even if that fails.
    await takeInRaw(this.settings).catch(() => {});
    return [...spooledCommits(this.settings.stateDir).values()].filter((it) => !!it);
  }

  #committerOf(id: string): Committer | undefined {
    const spooled = this.#spooled!.filter((it) => isSameCommit(it.id, id));
    try {
      return committerOf(id, spooled, this.#journal);
    } catch {
      // The journal is damaged, or has yet to be migrated.
      return committerOf(id, spooled, undefined);
    }
  }

  [Symbol.dispose](): void {
    this.#journal?.close();
  }
}
