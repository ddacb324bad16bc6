import { refuseRuns } from "../caller.js";
import { appendEvent } from "../events/events.js";
import { refreshGated } from "../pins/gating.js";
import { updateRow } from "../store/rows.js";
import type { Db, Params } from "../store/store.js";

export interface LabelCount {
  name: string;
  /** How many tasks have it. */
  count: number;
}

export async function assignLabel(db: Db, taskId: string, name: string): Promise<void> {
  const added = await db.run(
    "INSERT INTO labels (task_id, name) VALUES (:taskId, :name) ON CONFLICT DO NOTHING",
    { taskId, name },
  );
  if (added) await recordChange(db, "label.assigned", taskId, name);
}

export async function unassignLabel(db: Db, taskId: string, name: string): Promise<void> {
  if (name.startsWith("phase:")) refuseRuns(db.caller, "take a task out of its phase");
  const removed = await db.run("DELETE FROM labels WHERE task_id = :taskId AND name = :name", {
    taskId,
    name,
  });
  if (removed) await recordChange(db, "label.unassigned", taskId, name);
}

export async function listLabels(db: Db): Promise<LabelCount[]> {
  return db.all<LabelCount>("SELECT name, count(*) AS count FROM labels GROUP BY name ORDER BY name");
}

/** A condition on `tasks` that holds for those with every one of the labels. */
export function labelFilter(labels: readonly string[] = []): { sql: string; params: Params } {
  if (labels.length === 0) return { sql: "1 = 1", params: {} };
  return {
    sql: "(SELECT count(*) FROM labels WHERE task_id = tasks.id AND name IN :labels) = :labelCount",
    params: { labels, labelCount: new Set(labels).size },
  };
}

async function recordChange(
  db: Db,
  type: "label.assigned" | "label.unassigned",
  taskId: string,
  name: string,
): Promise<void> {
  await updateRow(db, "tasks", taskId, { updated_at: db.now });
  await appendEvent(db, type, { taskId, content: name });
  if (name.startsWith("phase:")) await refreshGated(db, taskId);
}
