/** What a session waits for, where a request ran, and how to know a masked value again. */
export const WAITS_AND_SECRETS = `
-- "status" and "current_tool" count a session's subagents. Where that changes them, these hold its own.
ALTER TABLE sessions ADD COLUMN own_status TEXT;
ALTER TABLE sessions ADD COLUMN own_tool TEXT;
ALTER TABLE sessions ADD COLUMN approvals TEXT;   -- JSON: the calls that wait for the user
ALTER TABLE sessions ADD COLUMN background TEXT;  -- JSON: the subagents that its client says run on
ALTER TABLE usage ADD COLUMN region TEXT;         -- "us" where the request was kept to that country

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
