import { requireOwnTask } from "../caller.js";
import { appendEvent } from "../events/events.js";
import type { Db } from "../store/store.js";
import { iso } from "../time.js";

/** A note on how far a task has come, for whoever works on it next. */
export interface Checkpoint {
  taskId: string;
  runId: string | null;
  note: string;
  createdAt: string;
}

export async function addCheckpoint(db: Db, taskId: string, note: string): Promise<Checkpoint> {
  requireOwnTask(db.caller, taskId, "leave a checkpoint on");
  const runId = db.caller.runId ?? null;
  // Time alone orders them, so that clones agree, and so it must not stand still or go back.
  const [last] = await checkpointsOf(db, taskId, 1);
  const at = Math.max(db.now, last ? Date.parse(last.createdAt) + 1 : 0);
  await db.run(
    "INSERT INTO checkpoints (task_id, run_id, note, created_at) VALUES (:taskId, :runId, :note, :at)",
    { taskId, runId, note, at },
  );
  await appendEvent(db, "task.checkpoint", { taskId, content: note, metadata: { at } });
  return { taskId, runId, note, createdAt: iso(at) };
}

/** The last few, oldest first. */
export async function checkpointsOf(db: Db, taskId: string, limit: number): Promise<Checkpoint[]> {
  const rows = await db.all<{ run_id: string | null; note: string; created_at: number }>(
    "SELECT run_id, note, created_at FROM checkpoints WHERE task_id = :taskId ORDER BY created_at DESC, note DESC LIMIT :limit",
    { taskId, limit },
  );
  return rows
    .reverse()
    .map((row) => ({ taskId, runId: row.run_id, note: row.note, createdAt: iso(row.created_at) }));
}
