import { appendEvent } from "../events/events.js";
import { newId } from "../ids.js";
import { linkedTasks } from "../pins/gating.js";
import { leaveOpen, type RetryPolicy } from "../runs/consequences.js";
import { recordEndedRun } from "../runs/external.js";
import type { Outcome } from "../runs/outcome.js";
import { linkDecisionsToCommit } from "../specs/decisions.js";
import { IS_OPEN_CHANGE } from "../store/schema.js";
import type { Db } from "../store/store.js";
import { taskStates } from "../tasks/read.js";
import { markAllDone } from "../tasks/status.js";
import type { TaskState } from "../tasks/task.js";
import { type ChangeRow, moveChange, openChangeOf, type Request, requestOf } from "./change.js";

// What becomes of a task when something happens to its pull request.

/** A change whose request has been opened, and whose task no run holds. */
export type Proposed = ChangeRow & {
  request: string;
  remote: string;
  given_up: "cancelled" | "deleted" | null;
};

export async function listProposed(db: Db): Promise<Proposed[]> {
  const changes = await db.all<Proposed>(
    `SELECT changes.*,
       CASE WHEN tasks.id IS NULL THEN 'deleted' WHEN status = 'cancelled' THEN 'cancelled' END AS given_up
     FROM changes LEFT JOIN tasks ON tasks.id = task_id
     WHERE ${IS_OPEN_CHANGE} AND request IS NOT NULL AND tasks.run_id IS NULL`,
  );
  return changes.filter((change) => !(change.given_up && requestOf(change)?.isWithdrawn));
}

/** Its task, unless the change has moved on since it was read, as when another supervisor had the same news. */
export async function taskIfUnchanged(db: Db, seen: Proposed): Promise<TaskState | undefined> {
  const [now, [task]] = [await openChangeOf(db, seen.task_id), await taskStates(db, [seen.task_id])];
  const isSame = now?.id === seen.id && now.state === seen.state && now.request === seen.request;
  return isSame && !task?.run_id && task?.status !== "cancelled" ? task : undefined;
}

export async function markMerged(
  db: Db,
  task: TaskState,
  change: Proposed,
  commit: string | null,
  policy: RetryPolicy,
): Promise<void> {
  const { summary, result, agent } = change;
  const outcome: Outcome = { reason: "succeeded", message: "merged", hasLanded: true };
  await moveChange(db, change, "landed", { landing_commit: commit });
  // Every landing is some run's, which is where the report and the trace look for it.
  const run = { id: newId("run"), agent: agent ?? "", taskId: task.id, startedAt: db.now };
  await recordEndedRun(db, run, outcome, { commit, summary });
  if (commit) await linkDecisionsToCommit(db, task.id, commit);

  const gate = (await linkedTasks(db)).get(task.id);
  if (gate === undefined && task.open_blockers + task.open_children === 0)
    await markAllDone(db, [{ task, summary, result, isSettled: true }]);
  else await leaveOpen(db, task, outcome, policy, { gate });
}

/** The work stays, and a retry opens another request. */
export async function markClosed(
  db: Db,
  task: TaskState,
  change: Proposed,
  policy: RetryPolicy,
): Promise<void> {
  const message = `its pull request was closed without being merged: ${JSON.parse(change.request).url}`;
  await moveChange(db, change, "draft", { request: null, rejection: message });
  await leaveOpen(db, task, { reason: "land_failed", message }, policy, {});
}

/**
 * A cancelled task forgets its closed request, and so opens another if it comes back. A merged one is kept,
 * as is a deleted task's, so that a task which comes back is told what became of it.
 */
export async function markWithdrawn(db: Db, seen: Proposed, isMerged: boolean): Promise<void> {
  const change = await openChangeOf(db, seen.task_id);
  if (change?.request !== seen.request) return;
  const isKept = isMerged || seen.given_up === "deleted";
  const request = isKept ? JSON.stringify({ ...requestOf(change), isWithdrawn: true }) : null;
  await moveChange(db, change, change.state, { request });
}

/** Has its agent answer what has been said of it. */
export async function sendBack(
  db: Db,
  task: TaskState,
  change: Proposed,
  { outcome, account, ids }: { outcome: Outcome; account: string; ids: readonly string[] },
  policy: RetryPolicy,
): Promise<void> {
  const request: Request = JSON.parse(change.request);
  const heard = JSON.stringify({ ...request, heard: [...request.heard, ...ids] });
  await moveChange(db, change, "draft", { request: heard, rejection: account });
  await appendEvent(db, "review.rejected", { taskId: task.id, content: outcome.message });
  await leaveOpen(db, task, outcome, policy, {});
}
