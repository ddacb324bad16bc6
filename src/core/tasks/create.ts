import { appendEvent } from "../events/events.js";
import { newId, resolveId } from "../ids.js";
import { insertRow } from "../store/rows.js";
import type { Db } from "../store/store.js";
import { holdsChildren } from "./holds.js";
import { assignLabel } from "./labels.js";
import { addLink } from "./links.js";
import { getTaskRow } from "./read.js";
import { storedSchema } from "./result.js";
import { shiftOpenChildren } from "./status.js";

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
  metadata?: Record<string, unknown>;
}

export async function createTask(db: Db, fields: TaskFields): Promise<string> {
  const id = newId("tx");
  const parent = fields.parentId ? await getTaskRow(db, await resolveId(db, "task", fields.parentId)) : null;

  await insertRow(db, "tasks", {
    id,
    title: fields.title,
    description: fields.description ?? "",
    score: fields.score ?? 0,
    parent_id: parent?.id ?? null,
    held: parent && (await holdsChildren(db, parent)) ? 1 : 0,
    verify: fields.verify || null,
    result_schema: storedSchema(fields.resultSchema) ?? null,
    agent: fields.agent || null,
    metadata: JSON.stringify(fields.metadata ?? {}),
    created_at: db.now,
    updated_at: db.now,
  });
  await appendEvent(db, "task.created", { taskId: id, content: fields.title });

  await shiftOpenChildren(db, parent?.id ?? null, 1);
  await addLabelsAndBlockers(db, id, fields);
  return id;
}

export async function addLabelsAndBlockers(db: Db, id: string, fields: Partial<TaskFields>): Promise<void> {
  for (const label of fields.labels ?? []) await assignLabel(db, id, label);
  for (const blocker of fields.blockedBy ?? []) await addLink(db, id, await resolveId(db, "task", blocker));
}
