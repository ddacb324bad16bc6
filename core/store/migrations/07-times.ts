// When a task may start, and when it is due.

import { IS_READY } from "./03-cancelled.js";

/** The condition of the index tasks_due. */
export const HAS_DUE_TIME = "due IS NOT NULL AND status <> 'done' AND status <> 'cancelled'";

export const TIMES = {
  common: `
ALTER TABLE tasks ADD COLUMN not_before INTEGER;
ALTER TABLE tasks ADD COLUMN due INTEGER;
ALTER TABLE tasks ADD COLUMN held_until INTEGER; -- derived: the latest not_before at or above it, until that has passed

CREATE INDEX tasks_held_back ON tasks (held_until) WHERE held_until IS NOT NULL;
CREATE INDEX tasks_due ON tasks (due) WHERE ${HAS_DUE_TIME};
DROP INDEX tasks_ready;
CREATE INDEX tasks_ready ON tasks (score DESC, created_at, seq, held_until) WHERE ${IS_READY};
DROP INDEX tasks_runnable;
CREATE INDEX tasks_runnable ON tasks (score DESC, chain DESC, created_at, seq)
  WHERE (status = 'backlog' OR status = 'ready' OR status = 'planning') AND open_blockers = 0 AND open_children = 0
    AND gated = 0 AND held = 0 AND retry_at IS NULL AND run_id IS NULL AND held_until IS NULL;
`,
};
