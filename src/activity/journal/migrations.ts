// The journal's schema, as the steps that have made it.

import type { Migration } from "../../support/store/database.ts";

/** Sessions, events, usage and the search index. */
export const FIRST_SCHEMA = `
CREATE TABLE sessions (
  id TEXT PRIMARY KEY,       -- the agent's own; <subagent id>@<parent id> where that is not unique
  agent TEXT NOT NULL,
  parent_id TEXT,            -- of a subagent; the parent may have no row
  identity TEXT,             -- whose inbox its hooks read
  cwd TEXT,                  -- where it started
  project TEXT,              -- the name of its repository, or else of cwd
  branch TEXT,
  model TEXT,                -- the latest
  title TEXT,
  started_at INTEGER NOT NULL,
  last_at INTEGER NOT NULL,
  status TEXT NOT NULL,      -- starting, working, awaiting_input, idle, error or ended
  status_since INTEGER NOT NULL,
  current_tool TEXT,         -- the common name of the tool that runs or awaits approval
  end_reason TEXT,           -- exited, killed (its process is gone) or silent (nothing heard)
  usage_incomplete INTEGER NOT NULL DEFAULT 0, -- 1 while the agent has yet to log its tokens
  -- The rest is bookkeeping.
  status_at INTEGER NOT NULL,  -- the latest evidence for status
  hooked_at INTEGER,           -- the latest hook event
  pid INTEGER,
  pid_started TEXT,            -- tells the process from a later one with the same pid
  seniority TEXT               -- sorts an original before the forks that copied its history
) WITHOUT ROWID;
CREATE INDEX sessions_by_time ON sessions (last_at);
CREATE INDEX sessions_by_parent ON sessions (parent_id) WHERE parent_id IS NOT NULL;
CREATE INDEX live_sessions ON sessions (last_at) WHERE status <> 'ended';

-- What happened, in the order of (at, id). Text is masked, and NULL with "capture: metadata".
CREATE TABLE events (
  id INTEGER PRIMARY KEY AUTOINCREMENT,
  session_id TEXT NOT NULL,
  at INTEGER NOT NULL,
  kind TEXT NOT NULL,        -- prompt, reply, tool, or error (the model or the agent failed)
  tool TEXT,                 -- shell, read, write, edit, search, web, agent, plan, ask, mcp or other
  tool_name TEXT,            -- the agent's own name for it
  outcome TEXT,              -- ok or error; NULL while no result is known
  duration_ms INTEGER,
  files TEXT,                -- a JSON array of paths, absolute where the session's cwd is known
  log_key TEXT,              -- bookkeeping: what a log calls it
  hook_stage INTEGER,        -- bookkeeping: 1 once a hook saw it begin, 2 once one saw it end
  call_id TEXT,              -- the agent's id for a tool call
  likeness TEXT,             -- bookkeeping: pairs a hook's and a log's where they share no id
  text TEXT,                 -- the message; for a tool its command, path or query
  output TEXT                -- the start and end of a tool's output
);
CREATE INDEX events_by_session ON events (session_id, at, kind, tool, outcome);
CREATE INDEX events_by_time ON events (at, kind);
CREATE UNIQUE INDEX events_by_log_key ON events (log_key) WHERE log_key IS NOT NULL;

CREATE VIEW prompts AS SELECT id, session_id, at, text FROM events WHERE kind = 'prompt';
CREATE VIEW replies AS SELECT id, session_id, at, text FROM events WHERE kind = 'reply';
CREATE VIEW tool_calls AS
  SELECT id, session_id, at, tool, tool_name, outcome, duration_ms, files, text AS input, output
  FROM events WHERE kind = 'tool';
CREATE VIEW files_touched AS
  SELECT events.id AS event_id, session_id, at, tool, outcome, file.value AS path
  FROM events, json_each(events.files) AS file WHERE kind = 'tool' AND files IS NOT NULL;

-- A row for each request to a model. The four kinds of token do not overlap.
CREATE TABLE usage (
  id INTEGER PRIMARY KEY,
  session_id TEXT NOT NULL,
  at INTEGER NOT NULL,
  model TEXT NOT NULL,                     -- "unknown" where the log names none
  provider TEXT,                           -- where the log names one
  input_tokens INTEGER NOT NULL,           -- uncached
  output_tokens INTEGER NOT NULL,          -- reasoning included
  cache_read_tokens INTEGER NOT NULL,
  cache_write_tokens INTEGER NOT NULL,
  cache_write_1h_tokens INTEGER NOT NULL,  -- the part of the writes that is kept for an hour
  speed TEXT,                              -- "fast", or NULL for the standard rate
  is_sum INTEGER NOT NULL,                 -- 1 for a sum of requests: no long-context rate applies
  cost_usd REAL,                           -- NULL where the model has no price
  priced INTEGER NOT NULL DEFAULT 0,       -- 0 until cost_usd is worked out for these tokens
  log_key TEXT NOT NULL UNIQUE,            -- bookkeeping: the request, in whichever file
  is_echo INTEGER NOT NULL                 -- bookkeeping: 1 while known only from a copy
);
CREATE INDEX usage_by_session ON usage (session_id);
CREATE INDEX usage_by_time ON usage (
  at, model, input_tokens, output_tokens, cache_read_tokens, cache_write_tokens, cost_usd
);
CREATE INDEX unpriced_usage ON usage (id) WHERE priced = 0;

-- Small facts about the journal itself.
CREATE TABLE meta (key TEXT PRIMARY KEY, value) WITHOUT ROWID;

-- How far each log has been read.
CREATE TABLE log_files (
  path TEXT PRIMARY KEY,
  stamp TEXT NOT NULL,       -- its size and time when it was read
  bookmark TEXT NOT NULL     -- JSON: where to pick up, and what the reader knew there
);
CREATE INDEX log_stamps ON log_files (path, stamp);

-- The index holds the events up to the id in meta's "indexed_to"; its rowid is the event's id.
CREATE VIRTUAL TABLE search USING fts5 (
  text, output, content = events, content_rowid = id, tokenize = 'unicode61 remove_diacritics 2'
);
INSERT INTO meta VALUES ('indexed_to', 0);
CREATE TRIGGER search_follows_delete AFTER DELETE ON events
WHEN old.id <= (SELECT value FROM meta WHERE key = 'indexed_to') BEGIN
  INSERT INTO search (search, rowid, text, output) VALUES ('delete', old.id, old.text, old.output);
END;
CREATE TRIGGER search_follows_update AFTER UPDATE OF text, output ON events
WHEN old.id <= (SELECT value FROM meta WHERE key = 'indexed_to')
  AND (old.text IS NOT new.text OR old.output IS NOT new.output) BEGIN
  INSERT INTO search (search, rowid, text, output) VALUES ('delete', old.id, old.text, old.output);
  INSERT INTO search (rowid, text, output) VALUES (new.id, new.text, new.output);
END;
`;

/** Remembers what was pruned, and parts the sessions of two agents that shared an id. */
const SEPARATE_SESSIONS = `
CREATE TABLE pruned_sessions (
  id TEXT NOT NULL,          -- the agent's own
  agent TEXT NOT NULL,       -- empty where it is not known
  until INTEGER NOT NULL,    -- its last activity. If it is resumed, it is recorded from there on
  PRIMARY KEY (id, agent)
) WITHOUT ROWID;
-- Hashes of the log keys of pruned rows, which a fork's log may hold too.
CREATE TABLE pruned_keys (hash INTEGER PRIMARY KEY);

-- A session that a bookmark knows and that has no row was pruned.
INSERT INTO pruned_sessions
  SELECT value ->> '$.facts.id' AS known, '', max(value ->> '$.facts.lastAt')
  FROM log_files, json_each(iif(json_valid(bookmark), bookmark, '{}'), '$.recorder')
  WHERE value ->> '$.facts.lastAt' > 0 AND value ->> '$.isExcluded' IS NOT 1
    AND known NOT IN (SELECT sessions.id FROM sessions)
  GROUP BY known;

-- A log key begins with its agent's name.
CREATE TEMP TABLE strays AS
  SELECT session_id, log_key, at, substr(log_key, 1, instr(log_key, ':') - 1) AS agent
  FROM (SELECT session_id, log_key, at FROM events UNION ALL SELECT session_id, log_key, at FROM usage)
    JOIN sessions ON sessions.id = session_id
  WHERE instr(log_key, sessions.agent || ':') <> 1;
INSERT OR IGNORE INTO sessions (
  id, agent, cwd, project, started_at, last_at, status, status_since, status_at, end_reason
) SELECT strays.agent || ':' || id, strays.agent, cwd, project, min(at), max(at), 'ended', max(at),
    0, 'silent'
  FROM strays JOIN sessions ON id = session_id GROUP BY 1;
UPDATE events SET session_id = agent || ':' || strays.session_id
  FROM strays WHERE strays.log_key = events.log_key;
UPDATE usage SET session_id = agent || ':' || strays.session_id
  FROM strays WHERE strays.log_key = usage.log_key;
DROP TABLE strays;
`;

const GUARD_DECISIONS = `
-- What the guards said of a tool call. A question is followed by its outcome, as another row.
CREATE TABLE guard_decisions (
  session_id TEXT NOT NULL,
  at INTEGER NOT NULL,
  action TEXT NOT NULL,  -- deny, ask or allow
  tool TEXT,
  input TEXT,            -- the call's command, path or query; NULL with "capture: metadata"
  reason TEXT            -- likewise
);
CREATE INDEX guard_decisions_by_session ON guard_decisions (session_id, at);
`;

const COMMITS = `
-- Which session's shell call made which commit.
CREATE TABLE commits (
  id TEXT PRIMARY KEY,       -- shortened where only the call's output told of it
  session_id TEXT NOT NULL,
  at INTEGER NOT NULL,       -- of the call
  evidence TEXT NOT NULL,    -- named, command or time, the strongest first
  folder TEXT NOT NULL       -- where the call ran git
) WITHOUT ROWID;
CREATE INDEX commits_by_session ON commits (session_id);

-- The hooks that recorded the events up to this one did not look for commits.
INSERT INTO meta SELECT 'commits_unwatched_to', coalesce(max(id), 0) FROM events;
`;

/** Plans, quota, repositories and the fees for searches. `correct_rows.ts` mends the stored rows. */
const PLANS_AND_QUOTA = `
ALTER TABLE sessions ADD COLUMN remote TEXT;         -- host/owner/name
ALTER TABLE sessions ADD COLUMN project_root TEXT;   -- the project's folder, if it was there
ALTER TABLE sessions ADD COLUMN project_name TEXT;   -- before it is told from its namesakes
ALTER TABLE sessions ADD COLUMN title_rank INTEGER;  -- where the title comes from
ALTER TABLE events ADD COLUMN plan_kind TEXT;        -- plan, list or item
CREATE INDEX planning_events ON events (session_id, at) WHERE plan_kind IS NOT NULL;
ALTER TABLE usage ADD COLUMN web_searches INTEGER NOT NULL DEFAULT 0;

-- Every log is read again, and the bookmarks held titles that were masked by older rules.
DELETE FROM log_files;

-- The latest reading of each rate-limit window.
CREATE TABLE quota (
  agent TEXT NOT NULL,
  account TEXT NOT NULL,     -- the agent's folder; empty for the usual one
  limit_name TEXT NOT NULL,  -- empty for the plan's main limit
  window_minutes INTEGER NOT NULL,
  used_percent REAL NOT NULL,
  resets_at INTEGER,
  seen_at INTEGER NOT NULL,
  PRIMARY KEY (agent, account, limit_name, window_minutes)
) WITHOUT ROWID;

-- The events in which a word touches Chinese or the like, which "search" takes for one long word.
-- It holds those up to the id in meta's "mixed_to", with spaces in place of such letters.
CREATE VIRTUAL TABLE search_mixed USING fts5 (
  text, output, content = '', contentless_delete = 1, tokenize = 'unicode61 remove_diacritics 2'
);
INSERT INTO meta VALUES ('mixed_to', 0), ('corrected_to', 0);
CREATE TRIGGER search_mixed_follows_update AFTER UPDATE OF text, output ON events
WHEN old.text IS NOT new.text OR old.output IS NOT new.output BEGIN
  DELETE FROM search_mixed WHERE rowid = old.id;
  UPDATE meta SET value = old.id - 1 WHERE key = 'mixed_to' AND value >= old.id;
END;
`;

/** What comes by records, OTLP and the proxies. */
const OBSERVATIONS = `
-- "seen_by" has a bit for each observer. It is NULL for what only hooks and logs told of.
ALTER TABLE sessions ADD COLUMN seen_by INTEGER;
ALTER TABLE sessions ADD COLUMN came_by TEXT;         -- otlp, export (another journal's) or person
ALTER TABLE sessions ADD COLUMN is_stand_in INTEGER;  -- 1 where a proxy could not tell the session
CREATE INDEX stand_ins ON sessions (last_at) WHERE is_stand_in = 1;
ALTER TABLE events ADD COLUMN seen_by INTEGER;
ALTER TABLE usage ADD COLUMN seen_by INTEGER;
ALTER TABLE usage ADD COLUMN response_id TEXT;
ALTER TABLE usage ADD COLUMN duration_ms INTEGER;
DROP INDEX usage_by_session;
CREATE INDEX usage_by_session ON usage (session_id, at);

-- The ids that were counted, so that a retry adds nothing.
CREATE TABLE observed_ids (
  session_id TEXT NOT NULL,
  id TEXT NOT NULL,
  PRIMARY KEY (session_id, id)
) WITHOUT ROWID;

-- Not every observer names a session's folder, so one that is excluded is remembered.
CREATE TABLE excluded_sessions (
  agent TEXT NOT NULL,
  id TEXT NOT NULL,          -- the agent's own
  cwd TEXT,                  -- NULL where only the name of its log's folder told
  PRIMARY KEY (agent, id)
) WITHOUT ROWID;

-- The trees of OTLP spans, which come in any order.
CREATE TABLE spans (
  trace INTEGER NOT NULL,
  id TEXT NOT NULL,
  parent TEXT,
  session_id TEXT NOT NULL,  -- empty for one that only links others
  loose_since INTEGER,       -- when such a one came
  event_ids TEXT,            -- JSON: by kind
  facts TEXT NOT NULL,       -- JSON: what decides its session, and the tokens that it claims
  PRIMARY KEY (trace, id)
) WITHOUT ROWID;
CREATE INDEX spans_by_parent ON spans (trace, parent) WHERE parent IS NOT NULL;
CREATE INDEX loose_spans ON spans (loose_since) WHERE loose_since IS NOT NULL;
-- Ids are random. By its number, a trace's rows are written beside those of the trace before.
CREATE TABLE traces (number INTEGER PRIMARY KEY AUTOINCREMENT, id TEXT NOT NULL UNIQUE);
CREATE TRIGGER traces_follow_spans AFTER DELETE ON spans
WHEN NOT EXISTS (SELECT 1 FROM spans WHERE trace = old.trace) BEGIN
  DELETE FROM traces WHERE number = old.trace;
END;
CREATE INDEX metric_sessions ON sessions (last_at) WHERE seen_by & 128;

-- How far each file of "activity.readers" has been read. A file is known by its inode, for as
-- long as "tail" fits.
CREATE TABLE followed_files (
  id INTEGER PRIMARY KEY,
  reader TEXT NOT NULL,
  inode TEXT NOT NULL,
  path TEXT NOT NULL,
  head TEXT NOT NULL,        -- a hash of all lines before "offset"
  tail TEXT NOT NULL,        -- a hash of its first bytes, and of the last before "offset"
  offset INTEGER NOT NULL,
  line INTEGER NOT NULL,
  stamp TEXT NOT NULL,       -- its size and time when it was last read to its end
  bad_lines INTEGER NOT NULL,
  last_fault TEXT
);
CREATE INDEX followed_files_by_inode ON followed_files (reader, inode);
`;

const PLUGIN_TURNS = `
-- How far the transcript of a session that comes through one of Entire's plugins has been read.
CREATE TABLE plugin_turns (
  session_id TEXT PRIMARY KEY,
  position INTEGER NOT NULL,   -- in the plugin's own unit
  has_prompt INTEGER NOT NULL  -- 1 where a hook told the prompt of the turn that runs
) WITHOUT ROWID;
`;

/** What a session waits for, where a request ran, and how to know a masked value again. */
const WAITS_AND_SECRETS = `
-- "status" and "current_tool" count a session's subagents. Where that changes them, these hold its own.
ALTER TABLE sessions ADD COLUMN own_status TEXT;
ALTER TABLE sessions ADD COLUMN own_tool TEXT;
ALTER TABLE sessions ADD COLUMN approvals TEXT;   -- JSON: the calls that wait for the user
ALTER TABLE sessions ADD COLUMN background TEXT;  -- JSON: the subagents that its client says run on
ALTER TABLE sessions ADD COLUMN error_cause TEXT;   -- "rate_limit" while that is why it is in "error"
ALTER TABLE sessions ADD COLUMN resets_at INTEGER;  -- when that limit resets, if its client has said
ALTER TABLE usage ADD COLUMN region TEXT;         -- "us" where the request was kept to that country
ALTER TABLE usage ADD COLUMN branch TEXT;         -- at that time; where NULL, the session's counts

CREATE TABLE secret_marks (
  session_id TEXT NOT NULL,  -- of the session at the top of the family
  mark TEXT NOT NULL,        -- the length and two short hashes of a value that was masked
  PRIMARY KEY (session_id, mark)
) WITHOUT ROWID;

-- The stored text is masked again by the new rules, unless a fuller correction is still to come.
INSERT INTO meta SELECT 'corrects_masks_only', 1
  WHERE NOT EXISTS (SELECT 1 FROM meta WHERE key = 'corrected_to');
REPLACE INTO meta VALUES ('corrected_to', 0);
DELETE FROM log_files;
`;

/**
 * The journal's schema. Migration n takes `PRAGMA user_version` from n - 1 to n, so a released
 * one never changes: add another. Every time is in milliseconds since 1970, UTC.
 * The rows of a table with a column `session_id` are pruned with their session.
 */
export const MIGRATIONS: readonly Migration[] = [
  FIRST_SCHEMA,
  SEPARATE_SESSIONS,
  GUARD_DECISIONS,
  COMMITS,
  PLANS_AND_QUOTA,
  OBSERVATIONS,
  PLUGIN_TURNS,
  WAITS_AND_SECRETS,
];
