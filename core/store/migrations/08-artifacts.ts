// The files that are kept with tasks.

export const ARTIFACTS = {
  common: `
-- Its task_id is no foreign key, so that a restored task finds them again.
CREATE TABLE artifacts (
  seq        INTEGER PRIMARY KEY,
  id         TEXT NOT NULL UNIQUE,
  task_id    TEXT NOT NULL,
  run_id     TEXT,
  name       TEXT NOT NULL,
  note       TEXT,
  media_type TEXT NOT NULL,
  size       INTEGER NOT NULL,
  created_at INTEGER NOT NULL,
  content    BLOB NOT NULL, -- last, so that the rest is read without it
  UNIQUE (task_id, name)
) STRICT;
CREATE INDEX artifacts_by_time ON artifacts (created_at);
`,
};
