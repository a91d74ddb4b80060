import type { DatabaseSync } from "node:sqlite";
import {
  DEFAULT_HITS,
  EVENT_KINDS,
  type Hit,
  search,
  type SearchQuery,
} from "../../activity/reports/search.ts";
import { shortId } from "../../activity/reports/sessions.ts";
import { localMinute } from "../../support/calendar.ts";
import { print, printJson, printNote } from "../../support/stdio.ts";
import { paint, safeLine, safeText } from "../../support/terminal.ts";
import type { Command } from "../command.ts";
import { currentJournal, noteNothing } from "../journal/current_journal.ts";
import { JOURNAL_OPTIONS } from "../journal/options.ts";

const MAX_HITS = 10_000;

function highlighted({ snippet, highlights }: Hit): string {
  const edges = [0, ...highlights.flat(), snippet.length];
  const parts = edges.slice(1).map((end, i) => safeText(snippet.slice(edges[i], end)));
  return parts.map((part, i) => i % 2 === 1 ? paint("yellow", part) : part).join("");
}

function formatHit(db: DatabaseSync, hit: Hit): string {
  const facts = [localMinute(Date.parse(hit.at)), hit.agent, hit.project, hit.tool ?? hit.kind];
  const id = paint("cyan", safeLine(shortId(db, hit.session_id)));
  return `${id}  ${paint("dim", safeLine(facts.filter(Boolean).join(" · ")))}\n  ${
    highlighted(hit)
  }`;
}

export default {
  arguments: "TEXT...",
  options: {
    kind: { value: "KIND", choices: EVENT_KINDS, help: "Only steps of this kind" },
    limit: { value: "N", help: `The latest N matches (default: ${DEFAULT_HITS})` },
    ...JOURNAL_OPTIONS,
  },
  examples: [
    ["search flaky login test", "Steps that hold all these words, the latest first"],
    [`search '"connection refused"' --since 7d`, "A phrase"],
    ["search --kind tool -- git push --force", "After --, every word is text"],
  ],
  async run(args): Promise<void> {
    const text = args.positionals.join(" ");
    const limit = args.integer("limit", 1, MAX_HITS) ?? DEFAULT_HITS;
    const kind = args.text("kind") as SearchQuery["kind"];
    using journal = await currentJournal(args, { search: true });
    const found = search(journal.db, text, { ...journal.filter, kind, limit: limit + 1 });
    const hits = found.slice(0, limit);
    if (args.flag("json")) return printJson(hits);
    if (hits.length === 0) {
      const isTextless = journal.settings.activity.capture === "metadata";
      const why = isTextless ? `With capture: "metadata", no text is stored.` : undefined;
      return noteNothing(journal, `Nothing matches ${safeLine(text, 80)}`, why);
    }
    print(hits.map((hit) => formatHit(journal.db, hit)).join("\n\n"));
    if (found.length > limit) printNote(`\nThe latest ${limit} matches; --limit N shows more.`);
  },
} satisfies Command;
