// Tasks that only wait for others leave the index tasks_hindered. They are most of a large plan, and keeping them
// there cost a busy swarm a fifth of the pages that it wrote.

/** The condition of that index from here on. */
export const IS_HINDERED = `status <> 'done' AND (open_children > 0 OR gated = 1 OR held = 1
  OR status = 'blocked' OR status = 'review' OR status = 'needs_review' OR status = 'cancelled')`;

export const WAITING = {
  common: `
DROP INDEX tasks_hindered;
CREATE INDEX tasks_hindered ON tasks (status, gated, held, open_blockers) WHERE ${IS_HINDERED};
`,
};
