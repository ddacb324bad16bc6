import { requireOwnTask } from "../caller.js";
import { reopenChange } from "../changes/change.js";
import { DEFAULT_LEASE_MS } from "../claims/by-hand.js";
import { ConflictError, ForbiddenError } from "../errors.js";
import { appendEvent } from "../events/events.js";
import { requestStop } from "../runs/fence.js";
import { countRows, insertRow, updateRow } from "../store/rows.js";
import type { Db } from "../store/store.js";
import { getTaskRow } from "../tasks/read.js";
import { markOpen } from "../tasks/status.js";
import { isClosed } from "../tasks/task.js";
import { txCommand } from "../text/commands.js";
import { addCheckpoint } from "./checkpoints.js";

/** A handoff costs no attempt, so without a limit two agents could pass a task back and forth for ever. */
const MAX_HANDOFFS_BY_RUNS = 5;

export interface Recipient {
  name: string;
  kind: "agent" | "worker";
}

/**
 * Ends a task's claim and passes it on. An agent profile becomes the task's own. A worker is offered the
 * claim, and has the length of a lease to take it up before anyone may.
 */
export async function handOff(db: Db, taskId: string, to: Recipient, note?: string): Promise<void> {
  requireOwnTask(db.caller, taskId, "hand off");
  const task = await getTaskRow(db, taskId);
  if (isClosed(task.status))
    throw new ConflictError(
      `${taskId} is ${task.status} and cannot be handed off`,
      `\`${txCommand("reset", [taskId])}\` reopens it`,
    );
  if (db.caller.runId) await refuseEndlessPassing(db, taskId);

  if (note) await addCheckpoint(db, taskId, note);
  const message = `it was handed off to ${to.name}`;
  if (task.run_id) await requestStop(db, task.run_id, { reason: "handed_off", message });
  await markOpen(db, task, "ready", message);
  await updateRow(db, "tasks", taskId, to.kind === "agent" ? { agent: to.name } : { status: "active" });
  await reopenChange(db, taskId);

  if (to.kind === "worker") {
    const lease = { claimed_at: db.now, lease_expires_at: db.now + DEFAULT_LEASE_MS };
    await insertRow(db, "claims", { task_id: taskId, worker_id: to.name, is_offer: 1, ...lease });
  }
  await appendEvent(db, "task.handed_off", { taskId, content: to.name, metadata: { kind: to.kind } });
}

async function refuseEndlessPassing(db: Db, taskId: string): Promise<void> {
  const handoffs = await countRows(db, "runs WHERE task_id = :taskId AND reason = 'handed_off'", { taskId });
  if (handoffs < MAX_HANDOFFS_BY_RUNS) return;
  throw new ForbiddenError(
    `${taskId} has been handed off ${MAX_HANDOFFS_BY_RUNS} times already`,
    "finish it, or ask a person with `tx ask`",
  );
}
