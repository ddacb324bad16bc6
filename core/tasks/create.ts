import { appendEvent } from "../events/events.js";
import { newId, resolveId } from "../ids.js";
import { insertRow } from "../store/rows.js";
import type { Db } from "../store/store.js";
import { refuseCancelledParent } from "./cancel.js";
import { checkGuard, countSpawn } from "./guards.js";
import { latestToCome } from "./held-back.js";
import { holdsChildren } from "./holds.js";
import { assignLabel } from "./labels.js";
import { addLink } from "./links.js";
import { getTaskRow } from "./read.js";
import { storedSchema } from "./result.js";
import { shiftOpenChildren } from "./status.js";
import { isClosed, type TaskRow } from "./task.js";
import { storedTime } from "./times.js";

/** What can be said of a task when adding or changing it. Ids may be prefixes; null clears a field. */
export interface TaskFields {
  title: string;
  description?: string;
  score?: number;
  parentId?: string | null;
  /** Added to those that it has. */
  labels?: readonly string[];
  /** Added to those that it has. */
  blockedBy?: readonly string[];
  verify?: string | null;
  resultSchema?: Record<string, unknown> | null;
  agent?: string | null;
  /** Holds it and its descendants back until then: a date, a time, or a duration from now such as `2h`. */
  notBefore?: string | null;
  /** In the same forms. A date alone means the end of that day. */
  due?: string | null;
  metadata?: Record<string, unknown>;
}

/** Returns the new task's id, and what a guard that is not enforced has to say of it. */
export async function createTask(db: Db, fields: TaskFields): Promise<{ id: string; warnings: string[] }> {
  const id = newId("tx");
  const parentId = fields.parentId ? await resolveId(db, "task", fields.parentId) : null;
  await refuseCancelledParent(db, parentId);

  await insertTask(db, {
    id,
    title: fields.title,
    description: fields.description ?? "",
    score: fields.score ?? 0,
    parent_id: parentId,
    verify: fields.verify || null,
    result_schema: storedSchema(fields.resultSchema) ?? null,
    agent: fields.agent || null,
    not_before: storedTime("notBefore", fields.notBefore, db.now),
    due: storedTime("due", fields.due, db.now),
    metadata: JSON.stringify(fields.metadata ?? {}),
    origin_id: await countSpawn(db),
  });
  await appendEvent(db, "task.created", { taskId: id, content: fields.title });

  await addLabelsAndBlockers(db, id, fields);
  return { id, warnings: await checkGuard(db, id, parentId, true) };
}

/** Writes a task's row, and tells its parent. */
export async function insertTask(
  db: Db,
  row: Partial<TaskRow> & Pick<TaskRow, "id" | "title">,
): Promise<void> {
  const parent = row.parent_id ? await getTaskRow(db, row.parent_id) : undefined;
  const held = parent && (await holdsChildren(db, parent)) ? 1 : 0;
  const holds = { held, held_until: latestToCome(db, row.not_before, parent?.held_until) };
  await insertRow(db, "tasks", { created_at: db.now, updated_at: db.now, ...row, ...holds });
  if (!isClosed(row.status ?? "backlog")) await shiftOpenChildren(db, parent?.id ?? null, 1);
}

export async function addLabelsAndBlockers(db: Db, id: string, fields: Partial<TaskFields>): Promise<void> {
  for (const label of fields.labels ?? []) await assignLabel(db, id, label);
  for (const blocker of fields.blockedBy ?? []) await addLink(db, id, await resolveId(db, "task", blocker));
}
