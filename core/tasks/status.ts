import { dropChanges, HAS_OPEN_CHANGE, reopenChange } from "../changes/change.js";
import { revokeClaim } from "../claims/claim.js";
import { appendEvent, appendEvents } from "../events/events.js";
import { raise } from "../people/notices.js";
import { linkedTasks } from "../pins/gating.js";
import { updateRow } from "../store/rows.js";
import type { Db } from "../store/store.js";
import { markBlockersStale } from "./chains.js";
import { refreshHolds } from "./holds.js";
import { shiftDependents } from "./links.js";
import { getTaskRow, taskStates } from "./read.js";
import type { TaskState, TaskStatus } from "./task.js";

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
    for (const [id, blocker] of await spreadChange(db, tasks, -1))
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

/** Gives a task any status but done, reopening it if need be. Only an active task keeps its claim. */
export async function markOpen(
  db: Db,
  task: TaskState,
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
    await spreadChange(db, [task], 1);
  }
}

/** Sets a task aside for a person, with the reason. */
export async function parkTask(db: Db, task: TaskState, reason: string): Promise<void> {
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
  });
  await reopenChange(db, id);
  await appendEvent(db, "task.reset", { taskId: id });
}

export async function shiftOpenChildren(db: Db, id: string | null, by: 1 | -1): Promise<void> {
  if (id) await db.run("UPDATE tasks SET open_children = open_children + :by WHERE id = :id", { id, by });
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

/** Tells the neighbours of some tasks that these have opened (1) or closed (-1). */
async function spreadChange(db: Db, tasks: readonly TaskState[], by: 1 | -1): Promise<Map<string, string>> {
  for (const task of tasks) {
    if (task.open_blockers > 0) await markBlockersStale(db, task.id);
    if (task.open_blockers > 0 || task.gated) await refreshHolds(db, task.id);
    await shiftOpenChildren(db, task.parent_id, by);
  }
  return shiftDependents(
    db,
    tasks.map(({ id }) => id),
    by,
  );
}

/** The parents of which nothing is left: no check, work or failure of their own, and no person's word to wait for. */
async function finishedParents(db: Db, children: readonly TaskState[]): Promise<TaskState[]> {
  const parents = await taskStates(
    db,
    children.flatMap((child) => child.parent_id ?? []),
    `status <> 'done' AND open_children + open_blockers = 0
     AND verify IS NULL AND result_schema IS NULL AND run_id IS NULL AND attempts = 0 AND NOT ${HAS_OPEN_CHANGE}`,
  );
  const linked = parents.length > 0 ? await linkedTasks(db) : undefined;
  return parents.filter(({ id }) => !linked?.has(id));
}

/** A question lapses when its task moves on. */
async function closeQuestion(db: Db, { id, status }: TaskState): Promise<void> {
  if (status !== "needs_review") return;
  await db.run("UPDATE questions SET closed_at = :now WHERE task_id = :id AND closed_at IS NULL", {
    id,
    now: db.now,
  });
}
