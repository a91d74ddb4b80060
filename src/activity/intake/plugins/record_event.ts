import type { DatabaseSync } from "node:sqlite";
import type { Tokens } from "../../../agents/activity.ts";
import type { Plugin } from "../../../agents/entire/plugin.ts";
import { Transcript, type Turn } from "../../../agents/entire/turn.ts";
import { type Fields, stringOf } from "../../../support/json_values.ts";
import { rowsOf } from "../../../support/store/database.ts";
import { journalIdOf } from "../../journal/database.ts";
import { safeName } from "../../journal/privacy.ts";
import type { DurableJournal } from "../durable_journal.ts";
import type { Observation } from "../observation.ts";

/** By the protocol's numbers, from 1. */
const EVENTS = [
  "session start",
  "turn start",
  "turn end",
  "compaction",
  "session end",
  "subagent start",
  "subagent end",
] as const;

type Parts = Partial<Observation>[];

interface Place {
  position: number;
  has_prompt: number;
}

function placeOf(db: DatabaseSync, session: string): Place | undefined {
  const sql = "SELECT position, has_prompt FROM plugin_turns WHERE session_id = ?";
  return rowsOf<Place>(db, sql, [session])[0];
}

/** For a plugin that has no positions, and so counts from the session's start each time. */
function beyondStored(db: DatabaseSync, session: string, total: Tokens): Tokens {
  const [stored] = rowsOf<Required<Tokens>>(
    db,
    `SELECT total(input_tokens) AS input, total(output_tokens) AS output,
       total(cache_read_tokens) AS cacheRead, total(cache_write_tokens) AS cacheWrite
     FROM usage WHERE session_id = ?`,
    [session],
  );
  const rest = (key: keyof Tokens): number => Math.max(0, total[key]! - stored[key]);
  const [cacheRead, cacheWrite] = [rest("cacheRead"), rest("cacheWrite")];
  return { input: rest("input"), output: rest("output"), cacheRead, cacheWrite };
}

function partsOfTurn({ prompts, files, reply, tokens }: Turn, model?: string): Parts {
  return [
    ...prompts.map((text): Parts[0] => ({ message: { kind: "prompt", text } })),
    ...files.map((path) => ({
      call: { name: "edit", input: { path } },
      result: { failed: false, output: "" },
    })),
    ...tokens ? [{ usage: { ...tokens, model, isSum: true } }] : [],
    ...reply ? [{ message: { kind: "reply", text: reply } } as const] : [],
  ];
}

function partsOfEvent(kind: typeof EVENTS[number], event: Fields, parent: string): Parts {
  const text = stringOf(event.prompt);
  if (kind === "turn start") {
    return [text ? { message: { kind: "prompt", text } } : { status: "working" }];
  }
  if (kind === "session start" || kind === "turn end") return [{ status: "idle" }];
  if (kind === "session end") return [{ status: "ended" }];
  // The call's id is known from the start, and the subagent's own often only at the end.
  const id = stringOf(event.tool_use_id) ?? stringOf(event.subagent_id);
  if (kind === "compaction" || !id) return [];
  const title = stringOf(event.task_description) ?? stringOf(event.subagent_type);
  const status = kind === "subagent start" ? "working" : "ended";
  return [{ session: `${id}@${parent}`, parent, title, status }];
}

/**
 * Stores what a plugin made of one hook. If the transcript cannot be read, the event itself is
 * still stored, the fault is thrown, and the next turn's end reads that stretch too.
 */
export async function recordPluginEvent(
  journal: DurableJournal,
  agent: string,
  plugin: Plugin,
  event: Fields,
): Promise<void> {
  const kind = EVENTS[Number(event.type) - 1];
  const session = safeName(stringOf(event.session_id));
  if (!kind || !session) return;
  const usual = { observer: "record", agent, session, cwd: plugin.root, at: Date.now() } as const;
  const id = journalIdOf(journal.db, agent, session);
  const known = placeOf(journal.db, id);
  const ref = stringOf(event.session_ref);
  const parts = partsOfEvent(kind, event, session);
  let place = known;
  let turn: Turn | undefined;
  let hasPositions = true;
  try {
    const transcript = ref && new Transcript(plugin, await plugin.info(), session, ref);
    if (kind === "turn start") {
      // What a resumed session did before it was connected is not of this turn.
      const position = known?.position ?? (transcript ? await transcript.position() : 0);
      place = { position, has_prompt: parts[0].message ? 1 : 0 };
    } else if (kind === "turn end" && transcript) {
      turn = await transcript.readFrom(known?.position ?? 0);
      hasPositions = transcript.info.can("transcript_analyzer");
      place = { position: turn.end, has_prompt: 0 };
    }
  } finally {
    journal.write((store, db) => {
      const row = store.sessions.admit(usual, usual.at);
      if (!row) return;
      row.model = safeName(stringOf(event.model)) ?? row.model;
      // A hook that was run twice at once finds that the other has stored the turn.
      const isFirst = placeOf(db, id)?.position === known?.position;
      if (turn && isFirst) {
        if (known?.has_prompt) turn.prompts = [];
        if (turn.tokens && !hasPositions) turn.tokens = beyondStored(db, id, turn.tokens);
        parts.unshift(...partsOfTurn(turn, row.model ?? undefined));
      }
      store.add(parts.map((part) => ({ ...usual, ...part })));
      if (!place || !isFirst) return;
      rowsOf(db, "REPLACE INTO plugin_turns VALUES (?, ?, ?)", [
        id,
        place.position,
        place.has_prompt,
      ]);
    });
  }
}
