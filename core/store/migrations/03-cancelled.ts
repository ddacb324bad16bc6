// `cancelled` becomes a status of tasks.

/** The condition of the index tasks_ready. A query must repeat it for that to be used. */
export const IS_READY =
  "status <> 'done' AND status <> 'cancelled' AND status <> 'needs_review' AND open_blockers = 0";

const READY_INDEX = `
DROP INDEX tasks_ready;
CREATE INDEX tasks_ready ON tasks (score DESC, created_at, seq) WHERE ${IS_READY};
`;

export const CANCELLED = {
  common: "",
  // SQLite cannot alter a CHECK. One that only allows more may be edited in place, which moves no row and
  // touches no foreign key. Making the index then parses the edit, and has other connections read it.
  sqlite: `
PRAGMA writable_schema = ON;
UPDATE sqlite_schema
SET sql = replace(sql, 'OR status = ''needs_review'')', 'OR status = ''needs_review'' OR status = ''cancelled'')')
WHERE type = 'table' AND name = 'tasks';
PRAGMA writable_schema = RESET;
${READY_INDEX}`,
  postgres: `
ALTER TABLE tasks DROP CONSTRAINT tasks_status_check, ADD CONSTRAINT tasks_status_check CHECK (status IN
  ('done', 'active', 'backlog', 'ready', 'planning', 'blocked', 'review', 'needs_review', 'cancelled'));
${READY_INDEX}`,
};
