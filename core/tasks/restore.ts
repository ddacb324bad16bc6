import { refuseRuns } from "../caller.js";
import { TxError } from "../errors.js";
import { appendEvent } from "../events/events.js";
import { column } from "../store/rows.js";
import type { Db } from "../store/store.js";
import { cancelIfChildrenAre, cancelWithParent } from "./cancel.js";
import { insertTask } from "./create.js";
import { assignLabel } from "./labels.js";
import { addLink } from "./links.js";
import { findTaskRow, getTaskRow } from "./read.js";
import type { TaskRow } from "./task.js";

/** What is kept of a deleted task. */
interface Remains {
  row: TaskRow;
  labels: string[];
}

/** Keeps all that is needed to bring a task back. Tasks that are deleted together share a batch. */
export async function buryTask(db: Db, id: string, batchId: string): Promise<void> {
  const labels = await column(db, "SELECT name FROM labels WHERE task_id = :id", { id });
  const remains = JSON.stringify({ row: await getTaskRow(db, id), labels } satisfies Remains);
  await db.run(
    "INSERT INTO deleted_tasks (id, batch_id, deleted_at, remains) VALUES (:id, :batchId, :now, :remains)",
    { id, batchId, now: db.now, remains },
  );
  await db.run(
    `INSERT INTO deleted_links (task_id, blocker_id)
     SELECT task_id, blocker_id FROM links WHERE task_id = :id OR blocker_id = :id ON CONFLICT DO NOTHING`,
    { id },
  );
}

/**
 * Brings back a deleted task, with the descendants that went with it and its links to tasks that exist.
 * Returns what could not be put back.
 */
export async function restoreTask(db: Db, id: string): Promise<string[]> {
  refuseRuns(db.caller, "restore a task");
  const buried = await db.all<{ remains: string }>(
    "SELECT remains FROM deleted_tasks WHERE batch_id = (SELECT batch_id FROM deleted_tasks WHERE id = :id)",
    { id },
  );

  const byParent = new Map<string | null, Remains[]>();
  const queue: Remains[] = [];
  for (const remains of buried.map((row): Remains => JSON.parse(row.remains))) {
    if (remains.row.id === id) queue.push(remains);
    else byParent.set(remains.row.parent_id, (byParent.get(remains.row.parent_id) ?? []).concat(remains));
  }

  const warnings: string[] = [];
  for (const { row, labels } of queue) {
    const hasParent = row.parent_id !== null && (await findTaskRow(db, row.parent_id)) !== undefined;
    if (row.parent_id && !hasParent) warnings.push(`its parent ${row.parent_id} is deleted, so it has none`);
    await revive(db, { ...row, parent_id: hasParent ? row.parent_id : null }, labels);
    for (const child of byParent.get(row.id) ?? []) queue.push(child);
  }
  warnings.push(...(await restoreLinks(db)));

  const parentId = (await findTaskRow(db, id))?.parent_id ?? null;
  const parent = parentId ? await findTaskRow(db, parentId) : undefined;
  if (parent?.status === "cancelled" && (await cancelWithParent(db, id)))
    warnings.push(`its parent ${parentId} is cancelled, so it is too`);
  await cancelIfChildrenAre(db, parentId);
  return warnings;
}

/** The rest is worked out again from the graph, or starts afresh. */
const RESTORED = [
  "description",
  "score",
  "parent_id",
  "verify",
  "result_schema",
  "agent",
  "not_before",
  "due",
  "metadata",
  "group_context",
  "attempts",
  "status_reason",
  "summary",
  "result",
  "origin_id",
  "created_at",
  "completed_at",
] as const;

async function revive(db: Db, row: TaskRow, labels: string[]): Promise<void> {
  const { id, title } = row;
  // A run that was stopped by the deletion may not have ended yet.
  const running = await db.get<{ id: string }>(
    "SELECT id FROM runs WHERE task_id = :id AND status = 'running' AND supervisor_id IS NOT NULL",
    { id },
  );

  await db.run("DELETE FROM deleted_tasks WHERE id = :id", { id });
  await insertTask(db, {
    ...Object.fromEntries(RESTORED.map((column) => [column, row[column]])),
    id,
    title,
    status: row.status === "active" ? "ready" : row.status,
    run_id: running?.id ?? null,
  });
  await appendEvent(db, "task.restored", { taskId: id, content: title });
  for (const label of labels) await assignLabel(db, id, label);
}

async function restoreLinks(db: Db): Promise<string[]> {
  const links = await db.all<{ task_id: string; blocker_id: string }>(
    `DELETE FROM deleted_links
     WHERE EXISTS (SELECT 1 FROM tasks WHERE id = task_id) AND EXISTS (SELECT 1 FROM tasks WHERE id = blocker_id)
     RETURNING task_id, blocker_id`,
  );

  const warnings: string[] = [];
  for (const { task_id, blocker_id } of links) {
    await addLink(db, task_id, blocker_id).catch((error: unknown) => {
      if (!(error instanceof TxError) || error.code !== "cycle") throw error;
      warnings.push(`${task_id} no longer waits for ${blocker_id}: that would now make a cycle`);
    });
  }
  return warnings;
}
