import { revokeClaim } from "../claims/claim.js";
import { appendEvent } from "../events/events.js";
import { raise } from "../people/notices.js";
import { linkedTasks } from "../pins/gating.js";
import { updateRow } from "../store/rows.js";
import type { Db } from "../store/store.js";
import { markBlockersStale } from "./chains.js";
import { refreshHolds } from "./holds.js";
import { shiftDependents } from "./links.js";
import { findTaskRow, getTaskRow } from "./read.js";
import type { TaskRow, TaskStatus } from "./task.js";

// Moves between statuses, with all that follows from them. Who may ask for a move is decided by callers.

/** What is said of finished work. */
export interface Report {
  summary?: string | null;
  /** As JSON. */
  result?: string | null;
}

/** Marks an open task done, and each parent that this finishes. Returns the tasks that became ready. */
export async function markDone(db: Db, first: TaskRow, report: Report = {}): Promise<string[]> {
  const ready = new Set<string>();

  for (let task: TaskRow | undefined = first; task; task = await finishedParent(db, task)) {
    await revokeClaim(db, task.id, "the task was completed outside this run");
    await closeQuestion(db, task);
    await db.run(
      `UPDATE tasks SET status = 'done', status_reason = NULL, retry_at = NULL, summary = :summary,
         result = :result, submission = NULL, rejection = NULL, completed_at = :now, updated_at = :now
       WHERE id = :id`,
      {
        id: task.id,
        now: db.now,
        summary: (task === first && report.summary) || null,
        result: (task === first && report.result) || null,
      },
    );
    await appendEvent(db, "task.completed", { taskId: task.id, runId: task.run_id });

    ready.delete(task.id);
    for (const id of await spreadChange(db, task, -1)) ready.add(id);
  }
  return [...ready];
}

/** Gives a task any status but done, reopening it if need be. Only an active task keeps its claim. */
export async function markOpen(
  db: Db,
  task: TaskRow,
  status: Exclude<TaskStatus, "done">,
  reason: string | null = null,
): Promise<void> {
  if (status !== "active") await revokeClaim(db, task.id, `the task was set to ${status}`);
  await closeQuestion(db, task);
  await updateRow(db, "tasks", task.id, {
    status,
    status_reason: reason,
    retry_at: null,
    completed_at: null,
    updated_at: db.now,
  });

  if (task.status === "done") {
    await updateRow(db, "tasks", task.id, { chain_stale: 1 });
    await spreadChange(db, task, 1);
  }
}

/** Sets a task aside for a person, with the reason. */
export async function parkTask(db: Db, task: TaskRow, reason: string): Promise<void> {
  await markOpen(db, task, "needs_review", reason);
  await appendEvent(db, "task.parked", { taskId: task.id, runId: task.run_id, content: reason });
  await raise(db, "failure", task.id);
}

/** Makes a task runnable again, with all its attempts. */
export async function resetTask(db: Db, id: string): Promise<void> {
  await markOpen(db, await getTaskRow(db, id), "ready");
  await updateRow(db, "tasks", id, {
    attempts: 0,
    crashes: 0,
    summary: null,
    result: null,
    submission: null,
  });
  await appendEvent(db, "task.reset", { taskId: id });
}

export async function shiftOpenChildren(db: Db, id: string | null, by: 1 | -1): Promise<void> {
  if (id) await db.run("UPDATE tasks SET open_children = open_children + :by WHERE id = :id", { id, by });
}

/** Tells a task's neighbours that it has opened (1) or closed (-1). */
async function spreadChange(db: Db, task: TaskRow, by: 1 | -1): Promise<string[]> {
  if (task.open_blockers > 0) await markBlockersStale(db, task.id);
  if (task.open_blockers > 0 || task.gated) await refreshHolds(db, task.id);
  await shiftOpenChildren(db, task.parent_id, by);
  return shiftDependents(db, task.id, by);
}

/** The parent, if nothing is left of it: no check or work of its own, and no person's word to wait for. */
async function finishedParent(db: Db, child: TaskRow): Promise<TaskRow | undefined> {
  const parent = child.parent_id ? await findTaskRow(db, child.parent_id) : undefined;
  if (!parent || parent.status === "done" || parent.open_children + parent.open_blockers > 0)
    return undefined;
  if (parent.verify || parent.result_schema || parent.run_id || parent.submission) return undefined;
  return (await linkedTasks(db)).has(parent.id) ? undefined : parent;
}

/** A question lapses when its task moves on. */
async function closeQuestion(db: Db, { id, status }: TaskRow): Promise<void> {
  if (status !== "needs_review") return;
  await db.run("UPDATE questions SET closed_at = :now WHERE task_id = :id AND closed_at IS NULL", {
    id,
    now: db.now,
  });
}
