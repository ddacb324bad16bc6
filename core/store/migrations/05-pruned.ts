// What is left of the runs that `tx gc` has removed.

export const PRUNED = {
  common: `
-- A row for each run and not for each day, so that a sum from any instant stays exact, and history can tell whose it was.
CREATE TABLE pruned_runs (
  seq           INTEGER PRIMARY KEY,
  id            TEXT NOT NULL UNIQUE,
  task_id       TEXT,
  agent         TEXT NOT NULL,
  supervisor_id TEXT,
  started_at    INTEGER NOT NULL,
  ended_at      INTEGER NOT NULL,
  input_tokens  INTEGER,
  output_tokens INTEGER,
  cached_tokens INTEGER,
  cost_usd      REAL
) STRICT;
CREATE INDEX pruned_runs_by_task ON pruned_runs (task_id);
CREATE INDEX pruned_runs_by_start ON pruned_runs (started_at);
`,
};
