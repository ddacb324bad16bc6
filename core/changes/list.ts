import type { Step } from "../runs/run.js";
import { IS_OPEN_CHANGE } from "../store/schema.js";
import type { Db } from "../store/store.js";
import { iso } from "../time.js";
import { type ChangeRow, type ChangeState, requestOf } from "./change.js";

/** A task's work that has not landed. */
export interface Change {
  taskId: string;
  title: string;
  state: ChangeState;
  /** The branch that it is for, or null when it was done in place. */
  target: string | null;
  /** Its work is the difference between these commits. They are null until it has first been finished. */
  base: string | null;
  head: string | null;
  /** The run that holds it now, and the step that this is at. */
  runId: string | null;
  step: Step | null;
  /** What is being done with it, or what it waits for. */
  activity: string | null;
  submittedAt: string | null;
  /** The address of its pull request, if it has one. */
  requestUrl: string | null;
}

interface Row extends ChangeRow {
  title: string;
  status_reason: string | null;
  holder: string | null;
  step: Step | null;
  activity: string | null;
}

const ORDER: ChangeState[] = ["landing", "queued", "submitted", "review", "draft"];

/** The open changes, those nearest to landing first. One whose agent is at work is not among them yet, nor a cancelled task's. */
export async function listQueue(db: Db): Promise<Change[]> {
  const rows = await db.all<Row>(
    `SELECT changes.*, title, status_reason, tasks.run_id AS holder, step, activity
     FROM changes JOIN tasks ON tasks.id = changes.task_id LEFT JOIN runs ON runs.id = tasks.run_id
     WHERE ${IS_OPEN_CHANGE} AND (state <> 'draft' OR tasks.run_id IS NULL) AND tasks.status <> 'cancelled'`,
  );
  const since = (row: Row): number => row.submitted_at ?? row.updated_at;
  rows.sort(
    (left, right) =>
      ORDER.indexOf(left.state) - ORDER.indexOf(right.state) ||
      since(left) - since(right) ||
      left.id - right.id,
  );

  return rows.map((row) => ({
    taskId: row.task_id,
    title: row.title,
    state: row.state,
    target: row.target,
    base: row.base,
    head: row.head,
    runId: row.holder,
    step: row.step,
    activity: row.holder ? row.activity : row.status_reason,
    submittedAt: iso(row.submitted_at),
    requestUrl: requestOf(row)?.url ?? null,
  }));
}
