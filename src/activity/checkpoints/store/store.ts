// The database of who changed what, and the way to each work tree's stored files.

import type { DatabaseSync, SQLInputValue } from "node:sqlite";
import { unlessMissing } from "../../../support/errors.ts";
import { fingerprint } from "../../../support/hash.ts";
import { join } from "../../../support/paths.ts";
import { inTransaction, openDatabase, rowsOf } from "../../../support/store/database.ts";
import { type CheckpointSettings, storeFolder } from "../settings.ts";
import { Shadow } from "./shadow.ts";

/** Times are in milliseconds since 1970. An entry is as `entries.ts` describes. */
const VERSION_1 = `
CREATE TABLE work_trees (
  root TEXT PRIMARY KEY,
  repository TEXT NOT NULL,    -- the git folder that linked work trees share
  seq INTEGER NOT NULL DEFAULT 0, -- counts its snapshots
  snapshot TEXT,               -- the latest, as the id of a git tree
  memory TEXT,                 -- JSON: what the next snapshot needs to know of the last
  failure TEXT,                -- why the latest attempt failed
  expired_at INTEGER NOT NULL, -- when keep_days was last applied
  is_untidy INTEGER NOT NULL DEFAULT 0 -- 1 while it holds objects of deleted checkpoints
) WITHOUT ROWID;

-- A checkpoint each: a turn of a session, or a rewind of one.
CREATE TABLE turns (
  number INTEGER PRIMARY KEY AUTOINCREMENT,
  id TEXT NOT NULL UNIQUE,
  root TEXT NOT NULL REFERENCES work_trees ON DELETE CASCADE,
  agent TEXT NOT NULL,
  session TEXT NOT NULL,       -- as its client calls it
  cwd TEXT NOT NULL,
  at INTEGER NOT NULL,
  ended_at INTEGER,
  prompt TEXT,                 -- masked; NULL with "capture: metadata"
  start_seq INTEGER NOT NULL,  -- it can claim only the changes after this
  end_seq INTEGER,
  start_snapshot TEXT,
  end_snapshot TEXT,
  seen_seq INTEGER,            -- its own latest look at the whole work tree
  seen_at INTEGER,
  skipped TEXT NOT NULL DEFAULT '[]', -- JSON: files that were not stored, and why
  error TEXT,
  is_given_up INTEGER NOT NULL DEFAULT 0, -- 1 if its tool calls get no more snapshots
  rewound_to TEXT,             -- of a rewind: that checkpoint's id,
  rewound_to_seq INTEGER,      -- its start_seq,
  with_unsure INTEGER,         -- 1 if it took back what was only possibly the session's,
  plan TEXT                    -- and until it has finished, JSON: the entry for each path
);
CREATE INDEX turns_by_session ON turns (session, agent, number);
CREATE INDEX turns_by_root ON turns (root, at);
CREATE INDEX unfinished_rewinds ON turns (root) WHERE plan IS NOT NULL;

-- Tool calls that have begun and may change files.
CREATE TABLE calls (
  turn INTEGER NOT NULL REFERENCES turns ON DELETE CASCADE,
  key TEXT NOT NULL,
  seq INTEGER NOT NULL,
  at INTEGER NOT NULL,
  paths TEXT,                  -- JSON; NULL if it could change any
  PRIMARY KEY (turn, key)
) WITHOUT ROWID;

-- Each difference between two snapshots in a row, whoever made it. In the order of (seq, part).
CREATE TABLE changes (
  id INTEGER PRIMARY KEY AUTOINCREMENT,
  root TEXT NOT NULL REFERENCES work_trees ON DELETE CASCADE,
  seq INTEGER NOT NULL,
  part INTEGER NOT NULL DEFAULT 0, -- below 0 for what is left when a later part was split off
  path TEXT NOT NULL,
  before TEXT,
  after TEXT,
  by_git INTEGER NOT NULL DEFAULT 0 -- 1 if it came with a move of HEAD, such as a pull
);
CREATE INDEX changes_in_order ON changes (root, seq);
CREATE INDEX changes_by_path ON changes (path);

-- A turn's evidence that a change is its own.
CREATE TABLE claims (
  change INTEGER NOT NULL REFERENCES changes ON DELETE CASCADE,
  turn INTEGER NOT NULL REFERENCES turns ON DELETE CASCADE,
  strength INTEGER NOT NULL,   -- see changes.ts
  is_author INTEGER NOT NULL,  -- 0 if it only brought back lines that were written before
  lines_due INTEGER NOT NULL,  -- 1 while the lines that it wrote have yet to be indexed
  PRIMARY KEY (change, turn)
) WITHOUT ROWID;
CREATE INDEX claims_by_turn ON claims (turn);
CREATE INDEX claims_with_lines_due ON claims (change) WHERE lines_due;

-- The lines that a change added or removed, as hashes.
CREATE TABLE lines (
  change INTEGER NOT NULL REFERENCES changes ON DELETE CASCADE,
  hash TEXT NOT NULL,
  neighbours TEXT              -- NULL for a removed line
);
CREATE INDEX lines_by_hash ON lines (hash);
CREATE INDEX lines_by_change ON lines (change);

-- Version 2 has modes in its place.
CREATE TABLE private_files (
  root TEXT NOT NULL REFERENCES work_trees ON DELETE CASCADE,
  path TEXT NOT NULL,
  PRIMARY KEY (root, path)
) WITHOUT ROWID;

-- The agents whose hooks are known to tell of tool calls.
CREATE TABLE reporting_agents (agent TEXT PRIMARY KEY) WITHOUT ROWID;
`;

const VERSION_2 = `
ALTER TABLE turns ADD COLUMN git_folder TEXT;  -- tells its repository from another at that path
ALTER TABLE changes ADD COLUMN sources TEXT;   -- JSON: see sources.ts
ALTER TABLE calls ADD COLUMN sources TEXT;
ALTER TABLE calls ADD COLUMN roams INTEGER;    -- 1 if it may well change files that it does not name

-- The permissions of a file or folder, from one snapshot on. See modes.ts.
CREATE TABLE modes (
  root TEXT NOT NULL REFERENCES work_trees ON DELETE CASCADE,
  path TEXT NOT NULL,
  seq INTEGER NOT NULL,
  mode INTEGER,
  PRIMARY KEY (root, path, seq)
) WITHOUT ROWID;
INSERT INTO modes SELECT root, path, 0, ${0o600} FROM private_files;
DROP TABLE private_files;
`;

export const MIGRATIONS = [VERSION_1, VERSION_2];

function databasePath(settings: CheckpointSettings): string {
  return join(storeFolder(settings), "checkpoints.db");
}

/** All checkpoints: one database of who changed what, and a git folder for each work tree. */
export class Store implements Disposable {
  private constructor(readonly db: DatabaseSync, readonly settings: CheckpointSettings) {}

  static open(settings: CheckpointSettings): Store {
    const db = openDatabase(databasePath(settings), {
      busyTimeoutMs: 5_000,
      pragmas: "PRAGMA synchronous = NORMAL; PRAGMA secure_delete = ON",
      migrations: MIGRATIONS,
      explain: {
        what: "the checkpoints in",
        hint: `If it is damaged, move ${storeFolder(settings)} away: the next turn starts anew.`,
      },
    });
    return new Store(db, settings);
  }

  /** For readers, which must not create it. */
  static openIfAny(settings: CheckpointSettings): Store | undefined {
    return unlessMissing(() => Deno.statSync(databasePath(settings))) && Store.open(settings);
  }

  /** Runs any statement, and gives its rows. */
  all<Row>(sql: string, ...values: SQLInputValue[]): Row[] {
    return rowsOf<Row>(this.db, sql, values);
  }

  first<Row>(sql: string, ...values: SQLInputValue[]): Row | undefined {
    return this.all<Row>(sql, ...values)[0];
  }

  run(sql: string, ...values: SQLInputValue[]): void {
    this.all(sql, ...values);
  }

  together<T>(action: () => T): T {
    return inTransaction(this.db, action);
  }

  shadowOf(root: string, signal?: AbortSignal): Shadow {
    return new Shadow(join(storeFolder(this.settings), fingerprint(root)), root, signal);
  }

  [Symbol.dispose](): void {
    this.db.close();
  }
}
