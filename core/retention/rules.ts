import { IS_TRACING } from "../events/history.js";
import { dropOutput } from "../runs/output.js";
import { pruneRuns } from "../runs/pruned.js";
import { IS_OPEN_CHANGE } from "../store/schema.js";
import type { Db } from "../store/store.js";
import { captureRuns } from "../sync/capture.js";
import { isOpenSql } from "../tasks/task.js";

/** Which rows of a table may go, and how. */
export interface Rule<Id extends string | number> {
  table: string;
  /**
   * It may name `:before`, the time by which a row must have ended, and `:longBefore`, which is the same but
   * at least a day ago.
   */
  condition: string;
  /** How many go in one transaction. With more, a swarm waits longer for its turn to write. */
  batch: number;
  remove(db: Db, ids: readonly Id[]): Promise<unknown>;
}

// A supervisor that has not stopped by itself may be asleep, and will look for its runs when it wakes.
// SQLite would give the highest seq out again, so that run stays.
const IS_OLD_RUN = `runs.status <> 'running' AND runs.ended_at <= :before
  AND runs.seq < (SELECT max(seq) FROM runs)
  AND (runs.ended_at <= :longBefore
    OR NOT EXISTS (SELECT 1 FROM supervisors WHERE id = runs.supervisor_id AND status <> 'stopped'))
  AND NOT EXISTS (SELECT 1 FROM tasks WHERE id = runs.task_id
    AND (status NOT IN ('done', 'cancelled') OR updated_at > :before))
  AND NOT EXISTS (SELECT 1 FROM deleted_tasks WHERE id = runs.task_id AND deleted_at > :before)
  AND NOT EXISTS (SELECT 1 FROM changes WHERE task_id = runs.task_id AND ${IS_OPEN_CHANGE})`;

/** The store's copies of runs' files. */
export const OUTPUTS: Rule<string> = {
  table: "runs",
  condition: "ended_at <= :before AND EXISTS (SELECT 1 FROM run_output WHERE run_id = runs.id)",
  batch: 10,
  remove: dropOutput,
};

export const RUNS: Rule<string> = {
  table: "runs",
  condition: IS_OLD_RUN,
  batch: 100,
  async remove(db, ids) {
    await captureRuns(db, ids);
    await dropOutput(db, ids);
    await pruneRuns(db, ids);
  },
};

/** They go with their task's runs, but not while an open task is still to be told of them. */
export const ARTIFACTS: Rule<string> = {
  table: "artifacts",
  condition: `created_at <= :before
    AND NOT EXISTS (SELECT 1 FROM tasks WHERE id = artifacts.task_id AND (${isOpenSql()} OR updated_at > :before))
    AND NOT EXISTS (SELECT 1 FROM deleted_tasks WHERE id = artifacts.task_id AND deleted_at > :before)
    AND NOT EXISTS (SELECT 1 FROM links JOIN tasks ON tasks.id = links.task_id
      WHERE blocker_id = artifacts.task_id AND ${isOpenSql()})
    AND NOT EXISTS (SELECT 1 FROM tasks child JOIN tasks ON tasks.id = child.parent_id
      WHERE child.id = artifacts.task_id AND ${isOpenSql()})`,
  batch: 10,
  remove: (db, ids) => db.run("DELETE FROM artifacts WHERE id IN :ids", { ids }),
};

/** History and sync read every other kind of event. A run that stays keeps its whole timeline. */
export const EVENTS: Rule<number> = {
  table: "events",
  condition: `${IS_TRACING} AND at <= :before
    AND NOT EXISTS (SELECT 1 FROM runs WHERE runs.id = events.run_id AND NOT (${IS_OLD_RUN}))`,
  batch: 2000,
  remove: (db, ids) => db.run("DELETE FROM events WHERE id IN :ids", { ids }),
};

/** Their workers go with them. Recovery needs that of a running run, and `tx status` shows the last swarm. */
export const SUPERVISORS: Rule<string> = {
  table: "supervisors",
  condition: `(status = 'stopped' AND ended_at <= :before OR status = 'dead' AND ended_at <= :longBefore)
    AND NOT EXISTS (SELECT 1 FROM runs WHERE supervisor_id = supervisors.id AND status = 'running')
    AND (role <> 'swarm' OR is_approval = 1
      OR ended_at < (SELECT max(ended_at) FROM supervisors WHERE role = 'swarm' AND is_approval = 0))`,
  batch: 200,
  remove: (db, ids) => db.run("DELETE FROM supervisors WHERE id IN :ids", { ids }),
};
