import { refuseRuns } from "../caller.js";
import { ConflictError } from "../errors.js";
import { appendEvent } from "../events/events.js";
import { usageOfTask } from "../runs/spending.js";
import { column, updateRow } from "../store/rows.js";
import { IS_OPEN_CHANGE } from "../store/schema.js";
import type { Db } from "../store/store.js";
import { getTask, getTaskRow } from "../tasks/read.js";
import { markOpen } from "../tasks/status.js";
import type { Task } from "../tasks/task.js";
import type { Usage } from "../usage.js";
import { awaitsApproval, type ChangeRow, isFinished, moveChange, openChangeOf, requestOf } from "./change.js";

/** Finished work that waits for a person. */
export interface Review {
  taskId: string;
  task: Task;
  runId: string;
  agent: string;
  summary: string | null;
  /** The branch that it will land on, or null when it was done in place. */
  target: string | null;
  /** The checks that it has passed. */
  checks: string[];
  /** What its inspection objected to, if that is why it waits. */
  findings: string[];
  /** The address of its pull request, if it has one. */
  requestUrl: string | null;
  /** Of all the task's runs. */
  usage: Usage;
}

export async function listReviews(db: Db): Promise<Review[]> {
  const sql = `SELECT task_id FROM changes JOIN tasks ON tasks.id = task_id
    WHERE ${IS_OPEN_CHANGE} AND state = 'review' AND status = 'review' ORDER BY tasks.updated_at`;
  const reviews: Review[] = [];
  for (const id of await column(db, sql)) reviews.push(await getReview(db, id));
  return reviews;
}

export async function getReview(db: Db, taskId: string): Promise<Review> {
  const change = await changeInReview(db, taskId);
  const { run_id: runId, agent, summary, target, checks, findings } = change;
  return {
    taskId,
    task: await getTask(db, taskId),
    runId,
    agent,
    summary,
    target,
    checks: JSON.parse(checks),
    findings: findings?.split("\n") ?? [],
    requestUrl: requestOf(change)?.url ?? null,
    usage: await usageOfTask(db, taskId),
  };
}

/** Records a reviewer's word, on which its supervisor acts when it has ended. No other run has one. */
export async function giveVerdict(
  db: Db,
  taskId: string,
  verdict: "approved" | "rejected",
  reason?: string,
): Promise<void> {
  const { runId, reviews } = db.caller;
  if (reviews !== taskId) refuseRuns(db.caller, `${verdict === "approved" ? "approve" : "reject"} a review`);
  await updateRow(db, "runs", runId as string, { verdict, summary: reason ?? null, reported_at: db.now });
}

/** Approves one tree, by default the change's own, and makes the task runnable for a run that only lands it. */
export async function approveReview(db: Db, taskId: string, tree?: string): Promise<void> {
  refuseRuns(db.caller, "approve a review");
  const change = await changeInReview(db, taskId);
  const url = requestOf(change)?.url;
  if (url && !awaitsApproval(change))
    throw new ConflictError(
      `${taskId} waits for its pull request, which tx does not merge`,
      `merge it at ${url}`,
    );
  await moveChange(db, change, "submitted", {
    approved_tree: tree ?? change.tree ?? "",
    needs_review: change.by_request ? 0 : 1,
  });
  await markOpen(db, await getTaskRow(db, taskId), "ready", "approved, and waiting to land");
  await appendEvent(db, "review.approved", { taskId });
}

/** Sends the work back to its agent, which is told the reason. No attempt is spent. */
export async function rejectReview(db: Db, taskId: string, reason: string): Promise<void> {
  if (db.caller.runId) return giveVerdict(db, taskId, "rejected", reason);
  const change = await changeInReview(db, taskId);
  await moveChange(db, change, "draft", {
    rejection: reason,
    needs_review: change.by_request ? 0 : 1,
    findings: null,
  });
  await markOpen(db, await getTaskRow(db, taskId), "ready", "rejected in review");
  await appendEvent(db, "review.rejected", { taskId, content: reason });
}

export async function changeInReview(
  db: Db,
  taskId: string,
): Promise<ChangeRow & { run_id: string; agent: string }> {
  const [{ status }, change] = [await getTaskRow(db, taskId), await openChangeOf(db, taskId)];
  if (status === "review" && isFinished(change) && change.state === "review") return change;
  throw new ConflictError(
    `${taskId} has no work waiting for review; it is ${status}`,
    "`tx review list` shows what is waiting",
  );
}
