// What a report needs to be quick, and what a person can do about it.

const IS_HINDERED = `status <> 'done' AND (open_blockers > 0 OR open_children > 0 OR gated = 1 OR held = 1
  OR status = 'blocked' OR status = 'review' OR status = 'needs_review' OR status = 'cancelled')`;

export const REPORT = {
  common: `
CREATE INDEX tasks_hindered ON tasks (status, gated, held, open_blockers) WHERE ${IS_HINDERED};
CREATE INDEX changes_by_task ON changes (task_id);

ALTER TABLE changes ADD COLUMN size TEXT;    -- its files, insertions and deletions, as JSON
ALTER TABLE changes ADD COLUMN reverts TEXT; -- the task whose landed work it takes out
ALTER TABLE changes ADD COLUMN starts_afresh INTEGER NOT NULL DEFAULT 0; -- its next run sets the work so far aside
ALTER TABLE questions ADD COLUMN choices TEXT NOT NULL DEFAULT '[]';
`,
};
