import { dropChanges, HAS_OPEN_CHANGE, reopenChange } from "../changes/change.js";
import { revokeClaim } from "../claims/claim.js";
import { appendEvent, appendEvents } from "../events/events.js";
import { raise } from "../people/notices.js";
import { linkedTasks } from "../pins/gating.js";
import { updateRow } from "../store/rows.js";
import type { Db } from "../store/store.js";
import { reopenedWith } from "./cancelled.js";
import { markBlockersStale } from "./chains.js";
import { refreshHolds } from "./holds.js";
import { shiftDependents } from "./links.js";
import { getTaskRow, taskStates } from "./read.js";
import { isClosed, isOpenSql, type TaskState, type TaskStatus } from "./task.js";

// Moves between statuses, with all that follows from them. Who may ask for a move is decided by callers.

const COMPLETED_OUTSIDE = "the task was completed outside this run";

/** What is said of finished work. */
export interface Report {
  summary?: string | null;
  /** As JSON. */
  result?: string | null;
}

/** An open task that holds no claim, and is to be done. */
export interface Finish extends Report {
  task: TaskState;
  /** Its run is being settled, and so lets go of it. */
  isSettled?: boolean;
}

/** Marks an open task done, and each parent that this finishes. Returns the tasks that became ready. */
export async function markDone(db: Db, task: TaskState, report: Report = {}): Promise<string[]> {
  await revokeClaim(db, task.id, COMPLETED_OUTSIDE);
  return [...(await markAllDone(db, [{ ...report, task }])).keys()];
}

/** The same for several at once. Returns each task that became ready, with the one of these that made it so. */
export async function markAllDone(db: Db, finishes: readonly Finish[]): Promise<Map<string, string>> {
  const ready = new Map<string, string>();
  const causes = new Map(finishes.map(({ task }) => [task.id, task.id]));

  for (let wave = finishes; wave.length > 0; ) {
    const tasks = wave.map(({ task }) => task);
    await writeDone(db, wave);
    for (const task of tasks) await tellRelatives(db, task, -1);
    const ids = tasks.map(({ id }) => id);
    for (const [id, blocker] of await shiftDependents(db, ids, -1))
      ready.set(id, causes.get(blocker) as string);

    const parents = await finishedParents(db, tasks);
    for (const { id } of parents) {
      await revokeClaim(db, id, COMPLETED_OUTSIDE);
      causes.set(id, causes.get(tasks.findLast((task) => task.parent_id === id)?.id ?? "") as string);
      ready.delete(id);
    }
    wave = parents.map((task) => ({ task }));
  }
  return ready;
}

/** Completes the parent of a task that has just been cancelled, if nothing is left of it. */
export async function finishParent(db: Db, child: TaskState): Promise<void> {
  for (const parent of await finishedParents(db, [child])) await markDone(db, parent);
}

/** Cancels just these tasks. What waits for them goes on waiting. */
export async function markCancelled(
  db: Db,
  tasks: readonly TaskState[],
  reason: string | null,
): Promise<void> {
  for (const task of tasks) {
    await stopWork(db, task);
    await writeStatus(db, task.id, "cancelled", reason);
    await recordMove(db, task, "cancelled");
    if (task.status === "done") await shiftDependents(db, [task.id], 1);
    else await tellRelatives(db, task, -1);
  }
}

/** Ends a cancelled task's run and its question. Its work becomes a draft, which cannot land and stays on its branch. */
export async function stopWork(db: Db, task: Pick<TaskState, "id" | "status">): Promise<void> {
  await revokeClaim(db, task.id, "the task was cancelled");
  await closeQuestion(db, task);
  await reopenChange(db, task.id);
}

/**
 * Gives a task an open status. If it was closed, the cancelled relatives that it needs come back too.
 * Only an active task keeps its claim.
 */
export async function markOpen(
  db: Db,
  task: TaskState,
  status: Exclude<TaskStatus, "done" | "cancelled">,
  reason: string | null = null,
): Promise<void> {
  if (status !== "active") await revokeClaim(db, task.id, `the task was set to ${status}`);
  await closeQuestion(db, task);
  await writeStatus(db, task.id, status, reason);
  if (!isClosed(task.status)) return;

  const relatives = await reopenedWith(db, task);
  for (const relative of relatives) {
    await writeStatus(db, relative.id, "ready", null);
    await recordMove(db, relative, "ready");
  }
  for (const reopened of [task, ...relatives]) {
    await updateRow(db, "tasks", reopened.id, { chain_stale: 1 });
    await tellRelatives(db, reopened, 1);
  }
  if (task.status === "done") await shiftDependents(db, [task.id], 1);
}

/** Sets a task aside for a person, with the reason. */
export async function parkTask(db: Db, task: TaskState, reason: string): Promise<void> {
  await markOpen(db, task, "needs_review", reason);
  await appendEvent(db, "task.parked", { taskId: task.id, runId: task.run_id, content: reason });
  await raise(db, "failure", task.id);
}

/** Makes a task runnable again, with all its attempts. Finished work goes back to its agent, unless it is kept. */
export async function resetTask(db: Db, id: string, { keepsWork = false } = {}): Promise<void> {
  await markOpen(db, await getTaskRow(db, id), "ready");
  await updateRow(db, "tasks", id, {
    attempts: 0,
    crashes: 0,
    summary: null,
    result: null,
  });
  if (!keepsWork) await reopenChange(db, id);
  await appendEvent(db, "task.reset", { taskId: id });
}

export async function shiftOpenChildren(db: Db, id: string | null, by: 1 | -1): Promise<void> {
  if (id) await db.run("UPDATE tasks SET open_children = open_children + :by WHERE id = :id", { id, by });
}

async function writeStatus(db: Db, id: string, status: TaskStatus, reason: string | null): Promise<void> {
  await updateRow(db, "tasks", id, {
    status,
    status_reason: reason,
    retry_at: null,
    completed_at: null,
    updated_at: db.now,
  });
}

async function recordMove(db: Db, { id, status: from }: TaskState, to: TaskStatus): Promise<void> {
  await appendEvent(db, "task.updated", { taskId: id, metadata: { status: { from, to } } });
}

async function writeDone(db: Db, finishes: readonly Finish[]): Promise<void> {
  for (const { task } of finishes) await closeQuestion(db, task);
  await dropChanges(
    db,
    finishes.flatMap(({ task, isSettled }) => (isSettled ? [] : task.id)),
  );
  await db.update(
    "tasks",
    finishes.map(({ task, summary, result, isSettled }) => ({
      id: task.id,
      status: "done",
      status_reason: null,
      retry_at: null,
      summary: summary || null,
      result: result || null,
      completed_at: db.now,
      updated_at: db.now,
      run_id: isSettled ? null : undefined,
      crashes: isSettled ? 0 : undefined,
    })),
  );
  await appendEvents(
    db,
    "task.completed",
    finishes.map(({ task }) => ({ taskId: task.id, runId: task.run_id })),
  );
}

/** Tells a task's blockers, descendants and parent that it has opened (1) or closed (-1). */
async function tellRelatives(db: Db, task: TaskState, by: 1 | -1): Promise<void> {
  if (task.open_blockers > 0) await markBlockersStale(db, task.id);
  if (task.open_blockers > 0 || task.gated) await refreshHolds(db, task.id);
  await shiftOpenChildren(db, task.parent_id, by);
}

/** The parents of which nothing is left: no check, work or failure of their own, and no person's word to wait for. */
async function finishedParents(db: Db, children: readonly TaskState[]): Promise<TaskState[]> {
  const parents = await taskStates(
    db,
    children.flatMap((child) => child.parent_id ?? []),
    `${isOpenSql()} AND open_children + open_blockers = 0
     AND verify IS NULL AND result_schema IS NULL AND run_id IS NULL AND attempts = 0 AND NOT ${HAS_OPEN_CHANGE}`,
  );
  const linked = parents.length > 0 ? await linkedTasks(db) : undefined;
  return parents.filter(({ id }) => !linked?.has(id));
}

/** A question lapses when its task moves on. */
async function closeQuestion(db: Db, { id, status }: Pick<TaskState, "id" | "status">): Promise<void> {
  if (status !== "needs_review") return;
  await db.run("UPDATE questions SET closed_at = :now WHERE task_id = :id AND closed_at IS NULL", {
    id,
    now: db.now,
  });
}
