import { findClaim } from "../claims/claim.js";
import { ConflictError } from "../errors.js";
import { appendEvent } from "../events/events.js";
import { newId } from "../ids.js";
import { insertRow } from "../store/rows.js";
import type { Db } from "../store/store.js";
import { findTaskRow } from "../tasks/read.js";
import { markOpen } from "../tasks/status.js";
import { txCommand } from "../text/commands.js";
import type { Outcome, RunReason, RunStatus } from "./outcome.js";
import { factColumns, getRunRow, type RunFacts, type RunRow, recordFacts } from "./run.js";
import { closeRuns } from "./settle.js";

// Runs that another program supervises and only records here. They hold no claim and spend no attempt.

const REASONS: Record<Exclude<RunStatus, "running">, RunReason> = {
  completed: "succeeded",
  failed: "failed",
  timeout: "timeout",
  cancelled: "cancelled",
};

export async function createRun(
  db: Db,
  agent: string,
  taskId: string | null,
  facts: RunFacts,
): Promise<string> {
  const id = newId("run");
  await insertRow(db, "runs", {
    ...factColumns(facts),
    id,
    task_id: taskId,
    agent,
    started_at: db.now,
    last_activity_at: db.now,
  });
  await appendEvent(db, "run.started", { taskId, runId: id });
  return id;
}

/** Records a run that is already over, such as one in which an agent was only asked a question. */
export async function recordEndedRun(
  db: Db,
  { id, agent, taskId, startedAt }: { id: string; agent: string; taskId?: string; startedAt: number },
  outcome: Outcome,
  facts: RunFacts,
): Promise<void> {
  await insertRow(db, "runs", {
    id,
    task_id: taskId,
    agent,
    started_at: startedAt,
    last_activity_at: db.now,
  });
  await closeRuns(db, [{ run: await getRunRow(db, id), outcome, facts }]);
}

export async function updateRun(
  db: Db,
  id: string,
  { status, errorMessage, ...facts }: RunFacts & { status?: RunStatus; errorMessage?: string },
): Promise<void> {
  const run = await getRunRow(db, id);
  if (run.supervisor_id) {
    throw new ConflictError(
      `${id} is kept by its supervisor`,
      `stop it with \`${txCommand("run cancel", [id])}\``,
    );
  }
  if (!status || status === run.status) return recordFacts(db, id, facts);

  if (status === "running" || run.status !== "running") throw alreadyEnded(run);
  await closeRuns(db, [
    { run, outcome: { reason: REASONS[status], message: errorMessage ?? status }, facts },
  ]);
}

/** Closes a run that its program left open. Its task is returned, unless somebody has a claim on it. */
export async function abandonRun(db: Db, id: string, outcome: Outcome): Promise<void> {
  const run = await getRunRow(db, id);
  if (run.status !== "running") return;
  await closeRuns(db, [{ run, outcome, facts: {} }]);

  const task = run.task_id ? await findTaskRow(db, run.task_id) : undefined;
  if (task?.status === "active" && !(await findClaim(db, task.id))) {
    await markOpen(db, task, "ready", outcome.message);
    await appendEvent(db, "task.updated", {
      taskId: task.id,
      runId: id,
      content: outcome.message,
      metadata: { status: { from: "active", to: "ready" } },
    });
  }
}

export interface Heartbeat {
  transcriptBytes?: number;
  stdoutBytes?: number;
  stderrBytes?: number;
  /** Bytes written since the last heartbeat. */
  deltaBytes?: number;
}

/** Records a sign of life. It counts as progress only if some output has grown. */
export async function recordHeartbeat(
  db: Db,
  id: string,
  { deltaBytes, ...sizes }: Heartbeat,
): Promise<void> {
  const run = await getRunRow(db, id);
  if (run.status !== "running") throw alreadyEnded(run);

  const hasGrown =
    (deltaBytes ?? 0) > 0 ||
    (sizes.transcriptBytes ?? 0) > run.transcript_bytes ||
    (sizes.stdoutBytes ?? 0) > run.stdout_bytes ||
    (sizes.stderrBytes ?? 0) > run.stderr_bytes;
  await recordFacts(db, id, { ...sizes, heartbeatAt: db.now, lastActivityAt: hasGrown ? db.now : undefined });
}

export function alreadyEnded(run: RunRow): ConflictError {
  return new ConflictError(
    `${run.id} has already ended as ${run.status}`,
    `\`${txCommand("trace show", [run.id])}\` says why`,
  );
}
