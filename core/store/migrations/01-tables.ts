// The first migration, but for what each database spells in its own way.

/** For CHECKs and indexes, where SQLite would build a table for an IN list at every write. */
const oneOf = (column: string, values: string): string =>
  `(${column} = '${values.split(" ").join(`' OR ${column} = '`)}')`;

export const IS_PICKABLE = oneOf("status", "backlog ready planning");

/** The events that are found through their run. Left out of the index by task, they save a page at each commit. */
export const IS_OF_RUN = `(run_id IS NOT NULL AND ${oneOf("type", "run.started run.ended task.completed span log metric")})`;

/** Times are milliseconds since 1970. */
export const TABLES = `
CREATE TABLE tasks (
  seq           INTEGER PRIMARY KEY,
  id            TEXT NOT NULL UNIQUE,
  status        TEXT NOT NULL DEFAULT 'backlog'
                  CHECK ${oneOf("status", "done active backlog ready planning blocked review needs_review")},
  score         REAL NOT NULL DEFAULT 0,
  parent_id     TEXT REFERENCES tasks (id) DEFERRABLE INITIALLY DEFERRED CHECK (parent_id <> id),
  agent         TEXT,
  attempts      INTEGER NOT NULL DEFAULT 0,
  crashes       INTEGER NOT NULL DEFAULT 0, -- supervisors that died under it, in a row
  retry_at      INTEGER,
  run_id        TEXT,                       -- set until the run is settled, which is after its agent is gone
  origin_id     TEXT,                       -- for one that a run created, the task that it all began with
  created_at    INTEGER NOT NULL,
  updated_at    INTEGER NOT NULL,
  completed_at  INTEGER CHECK ((completed_at IS NOT NULL) = (status = 'done')),

  -- Derived from the graph on every change, so that picking a task is an index read.
  open_blockers INTEGER NOT NULL DEFAULT 0 CHECK (open_blockers >= 0),
  open_children INTEGER NOT NULL DEFAULT 0 CHECK (open_children >= 0),
  gated         INTEGER NOT NULL DEFAULT 0, -- a gate into its phase is closed
  held          INTEGER NOT NULL DEFAULT 0, -- an ancestor is gated, or waits for a blocker outside its subtree
  chain         INTEGER NOT NULL DEFAULT 0, -- the longest line of open tasks that wait for this one
  chain_stale   INTEGER NOT NULL DEFAULT 0,

  title         TEXT NOT NULL CHECK (title <> ''),
  status_reason TEXT,
  verify        TEXT,
  result_schema TEXT,
  summary       TEXT,
  result        TEXT,
  submission    TEXT,                       -- finished work that has not landed, as JSON
  rejection     TEXT,                       -- why a person sent the last submission back
  group_context TEXT,
  metadata      TEXT NOT NULL DEFAULT '{}',
  description   TEXT NOT NULL DEFAULT ''
) STRICT;
CREATE INDEX tasks_by_parent ON tasks (parent_id) WHERE parent_id IS NOT NULL;
CREATE INDEX tasks_retrying ON tasks (retry_at) WHERE retry_at IS NOT NULL;
CREATE INDEX tasks_submitted ON tasks (updated_at) WHERE submission IS NOT NULL;
CREATE INDEX tasks_stale ON tasks (chain_stale) WHERE chain_stale = 1;
CREATE INDEX tasks_ready ON tasks (score DESC, created_at, seq)
  WHERE status <> 'done' AND status <> 'needs_review' AND open_blockers = 0;
CREATE INDEX tasks_runnable ON tasks (score DESC, chain DESC, created_at, seq)
  WHERE ${IS_PICKABLE} AND open_blockers = 0 AND open_children = 0
    AND gated = 0 AND held = 0 AND retry_at IS NULL AND run_id IS NULL;

CREATE TABLE links (
  task_id    TEXT NOT NULL REFERENCES tasks (id) ON DELETE CASCADE,
  blocker_id TEXT NOT NULL REFERENCES tasks (id) ON DELETE CASCADE CHECK (blocker_id <> task_id),
  PRIMARY KEY (task_id, blocker_id)
) STRICT, WITHOUT ROWID;
CREATE INDEX links_by_blocker ON links (blocker_id);

CREATE TABLE labels (
  task_id TEXT NOT NULL REFERENCES tasks (id) ON DELETE CASCADE,
  name    TEXT NOT NULL,
  PRIMARY KEY (task_id, name)
) STRICT, WITHOUT ROWID;

-- Only claims in force are kept here. Past ones are in the event log.
CREATE TABLE claims (
  id               INTEGER PRIMARY KEY AUTOINCREMENT,
  task_id          TEXT NOT NULL UNIQUE REFERENCES tasks (id),
  worker_id        TEXT NOT NULL,
  run_id           TEXT, -- null when claimed by hand
  claimed_at       INTEGER NOT NULL,
  lease_expires_at INTEGER NOT NULL,
  renewed_count    INTEGER NOT NULL DEFAULT 0,
  is_offer         INTEGER NOT NULL DEFAULT 0 -- handed off to this worker, which has yet to take it up
) STRICT;
CREATE INDEX claims_by_run ON claims (run_id, lease_expires_at);

CREATE TABLE supervisors (
  id             TEXT PRIMARY KEY,
  role           TEXT NOT NULL CHECK (role IN ('swarm', 'coordinator')),
  status         TEXT NOT NULL DEFAULT 'running' CHECK (status IN ('running', 'stopped', 'dead')),
  wanted         TEXT NOT NULL DEFAULT 'work' CHECK (wanted IN ('work', 'pause', 'finish', 'stop')),
  size           INTEGER NOT NULL,
  host           TEXT NOT NULL,
  pid            INTEGER NOT NULL,
  pid_start      TEXT NOT NULL,
  max_attempts   INTEGER NOT NULL,
  retry_delay_ms INTEGER NOT NULL,
  grace_ms       INTEGER NOT NULL,
  lease_ms       INTEGER NOT NULL,
  started_at     INTEGER NOT NULL,
  heartbeat_at   INTEGER NOT NULL,
  ended_at       INTEGER,
  note           TEXT
) STRICT;
CREATE INDEX supervisors_running ON supervisors (started_at) WHERE status = 'running';

CREATE TABLE workers (
  id            TEXT PRIMARY KEY,
  supervisor_id TEXT NOT NULL REFERENCES supervisors (id) ON DELETE CASCADE,
  slot          INTEGER NOT NULL,
  name          TEXT NOT NULL,
  UNIQUE (supervisor_id, slot)
) STRICT;

-- A run outlives its task, so task_id is no foreign key.
CREATE TABLE runs (
  seq                INTEGER PRIMARY KEY,
  id                 TEXT NOT NULL UNIQUE,
  task_id            TEXT,
  agent              TEXT NOT NULL,
  status             TEXT NOT NULL DEFAULT 'running'
                       CHECK ${oneOf("status", "running completed failed timeout cancelled")},
  reason             TEXT,
  error_message      TEXT,
  attempt            INTEGER NOT NULL DEFAULT 1,
  supervisor_id      TEXT, -- null when another program runs it and only records it here
  worker_id          TEXT,
  host               TEXT,
  pid                INTEGER,
  pid_start          TEXT,
  started_at         INTEGER NOT NULL,
  ended_at           INTEGER CHECK ((ended_at IS NULL) = (status = 'running')),
  exit_code          INTEGER,
  reported_at        INTEGER,
  summary            TEXT,
  result             TEXT,
  landed_commit      TEXT,
  stop_reason        TEXT, -- the first request to stop it; from then on its writes are refused
  stop_message       TEXT,
  step               TEXT,
  steps              TEXT NOT NULL DEFAULT '{}',
  activity           TEXT,
  last_activity_at   INTEGER NOT NULL,
  heartbeat_at       INTEGER,
  transcript_bytes   INTEGER NOT NULL DEFAULT 0,
  stderr_bytes       INTEGER NOT NULL DEFAULT 0,
  stdout_bytes       INTEGER NOT NULL DEFAULT 0,
  input_tokens       INTEGER,
  output_tokens      INTEGER,
  cached_tokens      INTEGER,
  cost_usd           REAL,
  conversation_id    TEXT,
  conversation_usage TEXT, -- what its conversation has used in all, to tell the next run's share
  format             TEXT,
  mode               TEXT,
  tmux_socket        TEXT,
  dialog             TEXT, -- what its agent is asking on the screen, while it waits there for a person
  cwd                TEXT,
  prompt_path        TEXT,
  transcript_path    TEXT,
  stderr_path        TEXT,
  stdout_path        TEXT,
  metadata           TEXT NOT NULL DEFAULT '{}'
) STRICT;
CREATE INDEX runs_by_task ON runs (task_id);
CREATE INDEX runs_by_start ON runs (started_at);
CREATE INDEX runs_running ON runs (supervisor_id) WHERE status = 'running';

-- The end of each of a run's files, gzipped in pieces, for the hosts that do not have the file.
CREATE TABLE run_output (
  run_id   TEXT NOT NULL,
  file     TEXT NOT NULL,
  position INTEGER NOT NULL, -- of its first byte in the file
  size     INTEGER NOT NULL, -- before it was compressed
  at       INTEGER NOT NULL,
  content  BLOB NOT NULL,
  PRIMARY KEY (run_id, file, position)
) STRICT;

CREATE TABLE landing_locks (
  target TEXT PRIMARY KEY,
  run_id TEXT NOT NULL UNIQUE
) STRICT;

CREATE TABLE pauses (
  agent        TEXT PRIMARY KEY,
  reason       TEXT NOT NULL,
  message      TEXT NOT NULL,
  paused_at    INTEGER NOT NULL,
  resume_at    INTEGER NOT NULL,
  strikes      INTEGER NOT NULL,
  probe_run_id TEXT
) STRICT;

CREATE TABLE deleted_tasks (
  id         TEXT PRIMARY KEY,
  batch_id   TEXT NOT NULL, -- shared by tasks that were deleted together
  deleted_at INTEGER NOT NULL,
  remains    TEXT NOT NULL
) STRICT;
CREATE INDEX deleted_tasks_by_batch ON deleted_tasks (batch_id);

CREATE TABLE deleted_links (
  task_id    TEXT NOT NULL,
  blocker_id TEXT NOT NULL,
  PRIMARY KEY (task_id, blocker_id)
) STRICT, WITHOUT ROWID;

-- How many tasks the runs of a task, and of those that they created, have created.
CREATE TABLE spawned (
  origin_id TEXT PRIMARY KEY,
  total     INTEGER NOT NULL
) STRICT;

-- From here on, a task_id is no foreign key, so that a restored task finds its things again.
CREATE TABLE checkpoints (
  id         INTEGER PRIMARY KEY,
  task_id    TEXT NOT NULL,
  run_id     TEXT,
  note       TEXT NOT NULL,
  created_at INTEGER NOT NULL
) STRICT;
CREATE INDEX checkpoints_by_task ON checkpoints (task_id);

CREATE TABLE questions (
  id        INTEGER PRIMARY KEY,
  task_id   TEXT NOT NULL,
  run_id    TEXT,
  question  TEXT NOT NULL,
  answer    TEXT,
  asked_at  INTEGER NOT NULL,
  closed_at INTEGER
) STRICT;
CREATE INDEX questions_by_task ON questions (task_id);
CREATE UNIQUE INDEX questions_open ON questions (task_id) WHERE closed_at IS NULL;

CREATE TABLE pins (
  id         TEXT PRIMARY KEY,
  content    TEXT NOT NULL,
  created_at INTEGER NOT NULL,
  updated_at INTEGER NOT NULL
) STRICT;

-- Derived from the pins named gate.*
CREATE TABLE gates (
  name        TEXT PRIMARY KEY,
  is_closed   INTEGER NOT NULL,
  label       TEXT,
  task_id     TEXT,
  was_reached INTEGER NOT NULL -- a swarm has said that it is waiting here
) STRICT;

CREATE TABLE messages (
  id             INTEGER PRIMARY KEY AUTOINCREMENT,
  channel        TEXT NOT NULL,
  sender         TEXT NOT NULL,
  correlation_id TEXT,
  task_id        TEXT,
  created_at     INTEGER NOT NULL,
  acked_at       INTEGER,
  expires_at     INTEGER,
  metadata       TEXT NOT NULL,
  content        TEXT NOT NULL
) STRICT;
CREATE INDEX messages_by_channel ON messages (channel);

CREATE TABLE decisions (
  seq            INTEGER PRIMARY KEY,
  id             TEXT NOT NULL UNIQUE,
  content        TEXT NOT NULL,
  content_hash   TEXT NOT NULL,
  question       TEXT,
  status         TEXT NOT NULL DEFAULT 'pending' CHECK (status IN
                   ('pending', 'approved', 'rejected', 'edited', 'superseded')),
  source         TEXT NOT NULL CHECK (source IN ('manual', 'diff', 'transcript', 'agent')),
  confidence     REAL,
  commit_sha     TEXT,
  task_id        TEXT,
  run_id         TEXT,
  doc_id         TEXT,
  invariant_id   TEXT,
  reviewed_by    TEXT,
  review_note    TEXT,
  edited_content TEXT,
  reviewed_at    INTEGER,
  superseded_by  TEXT,
  created_at     INTEGER NOT NULL,
  updated_at     INTEGER NOT NULL
) STRICT;
CREATE INDEX decisions_by_task ON decisions (task_id);

CREATE TABLE docs (
  name       TEXT PRIMARY KEY,
  path       TEXT NOT NULL UNIQUE,
  hash       TEXT NOT NULL,
  updated_at INTEGER NOT NULL
) STRICT;

CREATE TABLE doc_links (
  task_id  TEXT NOT NULL,
  doc_name TEXT NOT NULL REFERENCES docs (name) ON DELETE CASCADE,
  PRIMARY KEY (task_id, doc_name)
) STRICT, WITHOUT ROWID;

-- What has begun to wait for a person, and has not yet been given to the notify command.
CREATE TABLE notices (
  kind    TEXT NOT NULL,
  subject TEXT NOT NULL,
  at      INTEGER NOT NULL,
  PRIMARY KEY (kind, subject)
) STRICT, WITHOUT ROWID;

CREATE TABLE learnings (
  seq           INTEGER PRIMARY KEY,
  id            TEXT NOT NULL UNIQUE,
  status        TEXT NOT NULL DEFAULT 'active' CHECK (status IN ('active', 'proposed')),
  confidence    REAL,
  helpful_count INTEGER NOT NULL DEFAULT 0,
  category      TEXT,
  source_ref    TEXT,
  task_id       TEXT,
  run_id        TEXT,
  note_path     TEXT,                       -- set for a section of an indexed note
  files         TEXT NOT NULL DEFAULT '{}', -- each path or glob, with the hash of the file's content if it had any
  created_at    INTEGER NOT NULL,
  updated_at    INTEGER NOT NULL,
  content       TEXT NOT NULL
) STRICT;
CREATE INDEX learnings_by_opening ON learnings (substr(content, 1, 64));
CREATE INDEX learnings_by_run ON learnings (run_id) WHERE run_id IS NOT NULL;
CREATE INDEX learnings_by_note ON learnings (note_path) WHERE note_path IS NOT NULL;
CREATE INDEX learnings_tied ON learnings (seq) WHERE files <> '{}' AND note_path IS NULL;
CREATE INDEX learnings_proposed ON learnings (seq) WHERE status = 'proposed';

CREATE TABLE learning_versions (
  id          INTEGER PRIMARY KEY,
  seq         INTEGER NOT NULL REFERENCES learnings (seq) ON DELETE CASCADE,
  replaced_at INTEGER NOT NULL,
  content     TEXT NOT NULL
) STRICT;
CREATE INDEX learning_versions_by_learning ON learning_versions (seq);

CREATE TABLE learning_vectors (
  seq    INTEGER PRIMARY KEY REFERENCES learnings (seq) ON DELETE CASCADE,
  model  TEXT NOT NULL,
  sketch BLOB NOT NULL, -- the sign of each component, which is enough to draw up a shortlist
  vector BLOB NOT NULL
) STRICT;
CREATE INDEX learning_sketches ON learning_vectors (model, sketch);

-- Recent queries and tasks, so that asking again needs no model.
CREATE TABLE text_vectors (
  seq    INTEGER PRIMARY KEY,
  hash   TEXT NOT NULL UNIQUE,
  vector BLOB NOT NULL
) STRICT;

CREATE TABLE notes (
  path       TEXT PRIMARY KEY,
  hash       TEXT NOT NULL,
  indexed_at INTEGER NOT NULL
) STRICT;

-- What is shared through the JSONL files: see core/sync.
CREATE TABLE shared (
  kind       TEXT NOT NULL,
  id         TEXT NOT NULL,
  unexported TEXT NOT NULL,
  registers  TEXT NOT NULL,
  PRIMARY KEY (kind, id)
) STRICT;
CREATE INDEX shared_unexported ON shared (kind) WHERE unexported <> '';

CREATE TABLE settings (
  key   TEXT PRIMARY KEY,
  value TEXT NOT NULL
) STRICT;

CREATE TABLE events (
  id          INTEGER PRIMARY KEY AUTOINCREMENT,
  at          INTEGER NOT NULL,
  type        TEXT NOT NULL,
  actor       TEXT NOT NULL,
  task_id     TEXT,
  run_id      TEXT,
  content     TEXT,
  duration_ms REAL,
  metadata    TEXT
) STRICT;
CREATE INDEX events_by_task ON events (task_id) WHERE task_id IS NOT NULL AND NOT ${IS_OF_RUN};
CREATE INDEX events_by_run ON events (run_id) WHERE run_id IS NOT NULL;
`;
