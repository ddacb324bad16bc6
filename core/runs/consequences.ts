import { type ChangeRow, isFinished, moveChange } from "../changes/change.js";
import { markReverted, REVERTER } from "../changes/revert.js";
import { raise } from "../people/notices.js";
import { column, updateRow } from "../store/rows.js";
import type { Db } from "../store/store.js";
import { taskStates } from "../tasks/read.js";
import { markOpen, parkTask } from "../tasks/status.js";
import type { TaskState } from "../tasks/task.js";
import { count, oneLine } from "../text/words.js";
import { backoff, HOUR } from "../time.js";
import { earlierRuns } from "./list.js";
import { type Outcome, ruleFor } from "./outcome.js";

/** A task that was running each time that this many supervisors died may be what kills them. */
const MAX_CRASHES = 5;

export interface RetryPolicy {
  maxAttempts: number;
  retryDelayMs: number;
}

/**
 * Moves a task that its run has not completed. `gate` is the one that it is linked to, if any, and `change` its
 * work as that stood when the run ended.
 */
export async function leaveOpen(
  db: Db,
  task: TaskState,
  outcome: Outcome,
  policy: RetryPolicy,
  { gate, change }: { gate?: string; change?: ChangeRow },
): Promise<void> {
  const cause = oneLine(outcome.message.split("\n", 1)[0] ?? "", 300);

  const { effect } = ruleFor(outcome);
  // No agent made a revert, and none is paid to mend it unless a person asks.
  const isFailedRevert =
    change?.agent === REVERTER && isFinished(change) && (effect === "spend" || effect === "redo");

  switch (isFailedRevert ? "park" : effect) {
    case "complete":
      return gate === undefined
        ? markOpen(db, task, "ready", "it was given blockers or children while it ran")
        : sendToReview(
            db,
            task,
            `it was linked to the gate ${gate} while it ran, so only a person may complete it`,
          );
    case "review":
      return sendToReview(
        db,
        task,
        outcome.reason === "review" ? "its work is finished and waits for review" : cause,
      );
    case "spend": {
      const attempts = task.attempts + 1;
      const isSpent = attempts >= policy.maxAttempts;
      if (isSpent) await parkTask(db, task, `failed ${count(attempts, "attempt")}: ${cause}`);
      else await markOpen(db, task, "ready");
      // The agent has rested for as long as its work was in the queue.
      const since = (change?.state === "queued" && change.submitted_at) || db.now;
      const retryAt = isSpent ? null : Math.max(db.now, since + backoff(policy.retryDelayMs, attempts, HOUR));
      return updateRow(db, "tasks", task.id, { attempts, retry_at: retryAt });
    }
    case "redo":
      return markOpen(db, task, "ready");
    case "return":
      if (task.crashes >= MAX_CRASHES)
        return parkTask(
          db,
          task,
          `it was running at ${MAX_CRASHES} supervisor crashes in a row, and may be the cause`,
        );
      await markOpen(db, task, "ready");
      if (ruleFor(outcome).isDelayed)
        await updateRow(db, "tasks", task.id, { retry_at: db.now + policy.retryDelayMs });
      return;
    case "park":
      return parkTask(db, task, cause);
  }
}

/** Gives tasks back the attempts that these runs cost, and reopens those that had none left. */
export async function refundAttempts(
  db: Db,
  runIds: readonly string[],
  retryAt: number | null,
): Promise<void> {
  const taskIds = await column(db, "SELECT task_id FROM runs WHERE id IN :runIds AND task_id IS NOT NULL", {
    runIds,
  });

  for (const task of await taskStates(db, [...new Set(taskIds)])) {
    const [last] = await earlierRuns(db, task.id, 1);
    if (task.status === "needs_review" && last && runIds.includes(last.id)) await markOpen(db, task, "ready");
    const spent = taskIds.filter((id) => id === task.id).length;
    await updateRow(db, "tasks", task.id, {
      attempts: Math.max(0, task.attempts - spent),
      retry_at: task.run_id ? undefined : retryAt,
    });
  }
}

/** Moves the change of a run that has ended. */
export async function settleChange(db: Db, change: ChangeRow, outcome: Outcome): Promise<unknown> {
  const { state } = change;
  switch (ruleFor(outcome).effect) {
    case "complete":
      if (change.reverts && outcome.hasLanded) await markReverted(db, change);
      return moveChange(db, change, outcome.hasLanded || !change.target ? "landed" : "dropped");
    case "review":
      return moveChange(
        db,
        state === "queued" ? await moveChange(db, change, "submitted") : change,
        "review",
      );
    case "spend":
    case "redo":
      return moveChange(db, change, "draft", {
        conflicts: outcome.reason === "conflict" ? change.conflicts + 1 : 0,
      });
    case "return":
    case "park":
      return state === "queued" && moveChange(db, change, "submitted");
  }
}

async function sendToReview(db: Db, task: TaskState, reason: string): Promise<void> {
  await markOpen(db, task, "review", reason);
  await raise(db, "review", task.id);
}
