import { ConflictError } from "../errors.js";
import { appendEvent } from "../events/events.js";
import { updateRow } from "../store/rows.js";
import type { Db } from "../store/store.js";
import type { Outcome } from "./outcome.js";
import { isPruned } from "./pruned.js";
import { findRunRow } from "./run.js";

// A run may write until it ends or is told to stop. Taking its claim away always tells it to stop.

/** Refuses a run that has lost its claim. Returns the transaction, with the caller's task filled in. */
export async function fence(db: Db): Promise<Db> {
  const { runId } = db.caller;
  if (!runId) return db;

  const run = await findRunRow(db, runId);
  if (run?.status === "running" && !run.stop_reason)
    return {
      ...db,
      caller: { ...db.caller, [run.is_review ? "reviews" : "taskId"]: run.task_id ?? undefined },
    };
  // A run of some other project, which owns no task here.
  if (!run && !(await isPruned(db, runId))) return db;

  const cause = run?.stop_message ?? run?.error_message ?? `it is ${run?.status ?? "over"}`;
  throw new ConflictError(
    `${runId} has lost its claim and can change nothing more: ${cause}`,
    "stop working; the task is no longer this run's",
    "claim_lost",
  );
}

/** Asks a run's supervisor to stop it. The first cause wins; returns whether this was the first. */
export async function requestStop(db: Db, runId: string, cause: Outcome): Promise<boolean> {
  const run = await db.get<{ task_id: string | null }>(
    `UPDATE runs SET stop_reason = :reason, stop_message = :message
     WHERE id = :runId AND status = 'running' AND stop_reason IS NULL RETURNING task_id`,
    { runId, reason: cause.reason, message: cause.message },
  );
  if (run) await appendEvent(db, "run.stopping", { runId, taskId: run.task_id, content: cause.message });
  return run !== undefined;
}

/** Records that an agent says its work is finished. That is evidence; only settling completes the task. */
export async function reportDone(
  db: Db,
  runId: string,
  {
    summary,
    result,
    changesNothing,
  }: { summary?: string | null; result?: string | null; changesNothing?: boolean },
): Promise<void> {
  await updateRow(db, "runs", runId, {
    reported_at: db.now,
    summary,
    result,
    changes_nothing: Number(changesNothing === true),
  });
  await appendEvent(db, "run.reported", { runId, taskId: db.caller.taskId, content: summary });
}
