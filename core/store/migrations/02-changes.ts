// Work that has not landed becomes a record of its own.

/** The condition of the index changes_open. */
export const IS_OPEN_CHANGE = "state <> 'landed' AND state <> 'dropped'";

const TABLES = `
-- task_id is no foreign key, so that a restored task finds its change again.
CREATE TABLE changes (
  id             INTEGER PRIMARY KEY,
  task_id        TEXT NOT NULL,
  state          TEXT NOT NULL CHECK (state IN
                   ('draft', 'submitted', 'review', 'queued', 'landing', 'landed', 'dropped')),
  run_id         TEXT,                       -- the run that last finished the work
  agent          TEXT,
  target         TEXT,                       -- null when it was done in place
  remote         TEXT,
  base           TEXT,                       -- the work is the difference from this commit to the next
  head           TEXT,
  tree           TEXT,                       -- the head's
  swarm_check    TEXT,                       -- the swarm's check at the time, which binds whoever lands it
  checked_tree   TEXT,                       -- the tree on which these checks last passed
  checks         TEXT NOT NULL DEFAULT '[]',
  needs_review   INTEGER NOT NULL DEFAULT 0, -- for all its life, however often it is redone
  approved_tree  TEXT,                       -- empty for an approval of work that has no tree
  landing_run_id TEXT,                       -- set just before the target is moved to this commit
  landing_commit TEXT,
  conflicts      INTEGER NOT NULL DEFAULT 0, -- how often it has gone back for one
  submitted_at   INTEGER,
  updated_at     INTEGER NOT NULL,
  findings       TEXT,                       -- what its last inspection objected to
  rejection      TEXT,                       -- why a person sent it back
  summary        TEXT,
  result         TEXT
) STRICT;
CREATE UNIQUE INDEX changes_open ON changes (task_id) WHERE ${IS_OPEN_CHANGE};

ALTER TABLE runs ADD COLUMN changes_nothing INTEGER NOT NULL DEFAULT 0; -- its agent has said so
ALTER TABLE supervisors ADD COLUMN is_approval INTEGER NOT NULL DEFAULT 0; -- it only lands one task
UPDATE supervisors SET is_approval = 1 WHERE id IN (SELECT supervisor_id FROM workers WHERE name = 'review');
`;

/** Format 1 kept finished work as JSON in its task's row, and knew of other work only by a run's folder. */
function moveSubmissions(field: (json: string, path: string) => string): string {
  const own = (path: string): string => field("submission", path);
  const buried = (name: string): string => field("remains", `row.${name}`);
  return `
INSERT INTO changes (task_id, state, run_id, agent, target, remote, head, swarm_check, checked_tree, checks,
  needs_review, approved_tree, landing_run_id, landing_commit, submitted_at, updated_at, rejection, summary, result)
SELECT id,
  CASE WHEN submission IS NULL THEN 'draft'
       WHEN ${own("landing.commit")} IS NOT NULL THEN 'landing'
       WHEN ${own("review")} = 'needed' AND status = 'review' THEN 'review'
       ELSE 'submitted' END,
  ${["runId", "agent", "target", "remote", "pushed", "check", "verified.tree"].map(own).join(", ")},
  coalesce(${own("verified.checks")}, '[]'),
  CASE WHEN rejection IS NOT NULL OR ${own("review")} <> 'none' THEN 1 ELSE 0 END,
  CASE WHEN ${own("review")} = 'approved' THEN '' END,
  ${own("landing.runId")}, ${own("landing.commit")},
  CASE WHEN submission IS NOT NULL THEN updated_at END, updated_at, rejection, ${own("summary")}, ${own("result")}
FROM (
  SELECT id, status, submission, rejection, updated_at FROM tasks
  UNION ALL
  SELECT id, ${["status", "submission", "rejection"].map(buried).join(", ")}, deleted_at FROM deleted_tasks
  WHERE id NOT IN (SELECT id FROM tasks)
) AS earlier
WHERE status <> 'done' AND (submission IS NOT NULL OR rejection IS NOT NULL
  OR EXISTS (SELECT 1 FROM runs WHERE task_id = earlier.id AND cwd LIKE '%/.tx/worktrees/%'))
ORDER BY updated_at;

DROP INDEX tasks_submitted;
ALTER TABLE tasks DROP COLUMN submission;
ALTER TABLE tasks DROP COLUMN rejection;
`;
}

export const CHANGES = {
  common: TABLES,
  sqlite: moveSubmissions((json, path) => `(${json} ->> '$.${path}')`),
  // PostgreSQL's JSON cannot hold a NUL, nor half of a surrogate pair.
  postgres: moveSubmissions(
    (json, path) =>
      String.raw`(regexp_replace(${json}, '(?<!\\)((?:\\\\)*)\\u(0000|d[89a-f][0-9a-f]{2})', '\1?', 'g')::json #>> '{${path.replace(".", ",")}}')`,
  ),
};
