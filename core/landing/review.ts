import { refuseRuns } from "../caller.js";
import { ConflictError } from "../errors.js";
import { appendEvent } from "../events/events.js";
import { listRuns } from "../runs/list.js";
import { column, updateRow } from "../store/rows.js";
import type { Db } from "../store/store.js";
import { getTask, getTaskRow } from "../tasks/read.js";
import { markOpen } from "../tasks/status.js";
import type { Task, TaskRow } from "../tasks/task.js";
import { addUsage, UNKNOWN_USAGE, type Usage } from "../usage.js";
import { parseSubmission, type Submission, saveSubmission } from "./submission.js";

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
  /** Of all the task's runs. */
  usage: Usage;
}

export async function listReviews(db: Db): Promise<Review[]> {
  const sql = "SELECT id FROM tasks WHERE submission IS NOT NULL AND status = 'review' ORDER BY updated_at";
  const reviews: Review[] = [];
  for (const id of await column(db, sql)) reviews.push(await getReview(db, id));
  return reviews;
}

export async function getReview(db: Db, taskId: string): Promise<Review> {
  const { runId, agent, summary, target, verified } = underReview(await getTaskRow(db, taskId));
  const { runs } = await listRuns(db, { taskId });
  const usage = runs.map((run) => run.usage).reduce(addUsage, UNKNOWN_USAGE);
  return {
    taskId,
    task: await getTask(db, taskId),
    runId,
    agent,
    summary,
    target,
    checks: verified?.checks ?? [],
    usage,
  };
}

/** Makes the task runnable, for a run that only lands it. */
export async function approveReview(db: Db, taskId: string): Promise<void> {
  refuseRuns(db.caller, "approve a review");
  const task = await getTaskRow(db, taskId);
  await saveSubmission(db, taskId, { ...underReview(task), review: "approved" });
  await markOpen(db, task, "ready", "approved, and waiting to land");
  await appendEvent(db, "review.approved", { taskId });
}

/** Sends the work back to its agent, which is told the reason. No attempt is spent. */
export async function rejectReview(db: Db, taskId: string, reason: string): Promise<void> {
  refuseRuns(db.caller, "reject a review");
  const task = await getTaskRow(db, taskId);
  underReview(task);
  await updateRow(db, "tasks", taskId, { submission: null, rejection: reason });
  await markOpen(db, task, "ready", "rejected in review");
  await appendEvent(db, "review.rejected", { taskId, content: reason });
}

function underReview(task: TaskRow): Submission {
  const submission = parseSubmission(task.submission);
  if (task.status === "review" && submission) return submission;
  throw new ConflictError(
    `${task.id} has no work waiting for review; it is ${task.status}`,
    "`tx review list` shows what is waiting",
  );
}
