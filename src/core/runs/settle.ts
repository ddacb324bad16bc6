import { appendEvent } from "../events/events.js";
import { releaseLandingLock } from "../landing/lock.js";
import { saveSubmission } from "../landing/submission.js";
import { raise } from "../people/notices.js";
import { linkedTasks } from "../pins/gating.js";
import { linkDecisionsToCommit } from "../specs/decisions.js";
import { updateRow } from "../store/rows.js";
import type { Db } from "../store/store.js";
import { endProbe, pauseAgent } from "../swarms/pauses.js";
import { findTaskRow } from "../tasks/read.js";
import { markDone, markOpen, parkTask, type Report } from "../tasks/status.js";
import type { TaskRow, TaskStatus } from "../tasks/task.js";
import { count, oneLine } from "../text/words.js";
import { backoff, HOUR } from "../time.js";
import { type Outcome, ruleFor } from "./outcome.js";
import { factColumns, getRunRow, type RunFacts, type RunRow, recordFacts } from "./run.js";

/** A task that was running each time that this many supervisors died may be what kills them. */
const MAX_CRASHES = 5;

export interface RetryPolicy {
  maxAttempts: number;
  retryDelayMs: number;
}

/** How a run ended, and what became of its task. */
export interface Settlement {
  outcome: Outcome;
  /** Null when the task has been deleted. */
  taskStatus: TaskStatus | null;
  attempts: number;
  retryAt: number | null;
  unblocked: string[];
  /** Set when this run paused its agent. */
  pause?: { resumeAt: number; strikes: number };
}

/**
 * Closes a run, releases its claim, moves its task and wakes the dependents. Every supervised run ends
 * here, once: a second call only adds facts. A stop that was asked for earlier outranks the outcome given.
 */
export async function settleRun(
  db: Db,
  runId: string,
  judged: Outcome,
  facts: RunFacts,
  policy: RetryPolicy,
): Promise<Settlement> {
  const run = await getRunRow(db, runId);
  if (run.status !== "running") {
    await recordFacts(db, runId, facts);
    return settlementOf(db, run, { reason: run.reason ?? judged.reason, message: run.error_message ?? "" });
  }

  const hadClaim = await db.run("DELETE FROM claims WHERE task_id = :taskId AND run_id = :runId", {
    taskId: run.task_id,
    runId,
  });
  const asked = hadClaim && judged.hasLanded ? judged.reason : (run.stop_reason ?? judged.reason);
  const outcome = asked === judged.reason ? judged : { reason: asked, message: run.stop_message ?? "" };

  await closeRun(db, run, outcome, facts);
  await releaseLandingLock(db, runId);
  if (facts.commit && run.task_id) await linkDecisionsToCommit(db, run.task_id, facts.commit);
  const pause = outcome.outage ? await pauseAgent(db, run, outcome, policy.retryDelayMs) : undefined;
  if (!outcome.outage) await endProbe(db, runId, outcome.reason === "succeeded");

  const task = run.task_id ? await findTaskRow(db, run.task_id) : undefined;
  let unblocked: string[] = [];
  if (task?.run_id === runId) {
    const crashes = outcome.reason === "orphaned" ? task.crashes + 1 : 0;
    await updateRow(db, "tasks", task.id, { run_id: null, crashes });
    const report = { summary: facts.summary ?? run.summary, result: facts.result ?? run.result };
    if (hadClaim) unblocked = await moveTask(db, { ...task, crashes }, outcome, report, policy);
  }
  return { ...(await settlementOf(db, run, outcome)), unblocked, pause };
}

export async function closeRun(db: Db, run: RunRow, outcome: Outcome, facts: RunFacts): Promise<void> {
  const { status } = ruleFor(outcome);
  await updateRow(db, "runs", run.id, {
    ...factColumns(facts),
    status,
    reason: outcome.reason,
    error_message: status === "completed" ? null : outcome.message,
    ended_at: db.now,
  });
  await appendEvent(db, "run.ended", { taskId: run.task_id, runId: run.id, content: outcome.reason });
}

async function moveTask(
  db: Db,
  task: TaskRow,
  outcome: Outcome,
  report: Report,
  policy: RetryPolicy,
): Promise<string[]> {
  const cause = oneLine(outcome.message.split("\n", 1)[0] ?? "", 300);

  switch (ruleFor(outcome).effect) {
    case "complete":
      return completeIfAllowed(db, task, report);
    case "review":
      await markOpen(db, task, "review", "its work is finished and waits for review");
      await raise(db, "review", task.id);
      break;
    case "spend": {
      const attempts = task.attempts + 1;
      const isSpent = attempts >= policy.maxAttempts;
      if (isSpent) await parkTask(db, task, `failed ${count(attempts, "attempt")}: ${cause}`);
      else await markOpen(db, task, "ready");
      const retryAt = isSpent ? null : db.now + backoff(policy.retryDelayMs, attempts, HOUR);
      await updateRow(db, "tasks", task.id, { attempts, retry_at: retryAt, submission: null });
      break;
    }
    case "return":
      if (task.crashes < MAX_CRASHES) await markOpen(db, task, "ready");
      else
        await parkTask(
          db,
          task,
          `it was running at ${MAX_CRASHES} supervisor crashes in a row, and may be the cause`,
        );
      break;
    case "park":
      await parkTask(db, task, cause);
      break;
  }
  return [];
}

async function completeIfAllowed(db: Db, task: TaskRow, report: Report): Promise<string[]> {
  const gate = (await linkedTasks(db)).get(task.id);
  if (gate === undefined && task.open_blockers + task.open_children === 0) return markDone(db, task, report);

  await saveSubmission(db, task.id, null);
  if (gate === undefined) {
    await markOpen(db, task, "ready", "it was given blockers or children while it ran");
  } else {
    await markOpen(
      db,
      task,
      "review",
      `it was linked to the gate ${gate} while it ran, so only a person may complete it`,
    );
    await raise(db, "review", task.id);
  }
  return [];
}

async function settlementOf(db: Db, run: RunRow, outcome: Outcome): Promise<Settlement> {
  const task = await db.get<Pick<TaskRow, "status" | "attempts" | "retry_at">>(
    "SELECT status, attempts, retry_at FROM tasks WHERE id = :id",
    { id: run.task_id },
  );
  return {
    outcome,
    taskStatus: task?.status ?? null,
    attempts: task?.attempts ?? 0,
    retryAt: task?.retry_at ?? null,
    unblocked: [],
  };
}
