import type { DatabaseSync } from "node:sqlite";
import { catchUp, type CatchUpOptions } from "../../activity/journal/catch_up.ts";
import { KeptJournal } from "../../activity/journal/kept_journal.ts";
import type { Filter } from "../../activity/reports/filter.ts";
import { namesInUse } from "../../activity/reports/sessions.ts";
import { runReaders } from "../../config/run_readers.ts";
import type { Settings } from "../../config/settings.ts";
import { printNote, writeAllSync } from "../../support/stdio.ts";
import { didYouMean } from "../../support/suggest.ts";
import { safeLine } from "../../support/terminal.ts";
import type { Args } from "../command.ts";
import { settingsOf } from "../context.ts";
import { filterOf } from "./options.ts";

/** Work that ends sooner shows no bar at all. */
const QUIET_MS = 400;
const REDRAW_MS = 80;
const WIDTH = 24;
const CLEAR_LINE = "\r\x1b[K";

/** A bar on stderr, if that is a terminal. It leaves nothing behind. */
class ProgressBar implements Disposable {
  #isWanted = Deno.stderr.isTerminal() && Deno.env.get("TERM") !== "dumb";
  #nextDrawAt = performance.now() + QUIET_MS;
  #isDrawn = false;

  update(label: string, done: number, total: number): void {
    if (!this.#isWanted || performance.now() < this.#nextDrawAt) return;
    this.#nextDrawAt = performance.now() + REDRAW_MS;
    this.#isDrawn = true;
    const share = total > 0 ? Math.min(1, done / total) : 0;
    const bar = "█".repeat(Math.round(share * WIDTH)).padEnd(WIDTH, "░");
    writeAllSync(Deno.stderr, `${CLEAR_LINE}${label} ${bar} ${Math.floor(share * 100)}%`);
  }

  [Symbol.dispose](): void {
    if (this.#isDrawn) writeAllSync(Deno.stderr, CLEAR_LINE);
  }
}

/** What a journal command works with. */
export interface Journal extends Disposable {
  readonly db: DatabaseSync;
  settings: Settings;
  filter: Filter;
}

/** Opens the journal and brings it up to date. `needs` says how far. */
export async function currentJournal(
  args: Args,
  needs: Pick<CatchUpOptions, "search" | "skims"> = {},
): Promise<Journal> {
  const filter = filterOf(args);
  const settings = await settingsOf(args);
  const kept = new KeptJournal(settings);
  using bar = new ProgressBar();
  await runReaders(kept.db, settings);
  await catchUp(kept.db, settings, {
    logs: true,
    ...needs,
    onProgress: ({ phase, done, total }) =>
      bar.update(phase === "search" ? "Indexing for search" : "Reading session logs", done, total),
  });
  return {
    get db(): DatabaseSync {
      return kept.db;
    },
    settings,
    filter,
    [Symbol.dispose]: () => kept[Symbol.dispose](),
  };
}

function likelyCause({ db, filter: { project } }: Journal): string | undefined {
  if (namesInUse(db, "agent").length === 0) {
    return "No coding agent has left a session log here yet. Once one has run, try again.";
  }
  if (project === undefined || project.startsWith("/")) return undefined;
  const projects = namesInUse(db, "project");
  if (projects.some((name) => name.toLowerCase() === project.toLowerCase())) return undefined;
  const hint = didYouMean(project, projects) ??
    `The latest are: ${projects.slice(0, 5).join(", ")}`;
  return `There is no project "${project}". ${hint}`;
}

/** Says that there is nothing to show, and what to try: `next`, unless the cause is plain. */
export function noteNothing(journal: Journal, message: string, next?: string): void {
  printNote(safeLine(message));
  const hint = likelyCause(journal) ?? next;
  if (hint) printNote(`  ${safeLine(hint)}`);
}
