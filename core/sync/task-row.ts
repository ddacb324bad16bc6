import type { TaskRow } from "../tasks/task.js";
import type { Fields } from "../text/json.js";
import { iso } from "../time.js";
import { type Entity, valueIn } from "./registers.js";
import { lastWritten } from "./shared.js";
import type { Standing } from "./task-lines.js";

// A task's row, to and from its shared fields.

/** As JSON. A field that has never been anything else is not written. */
export const DEFAULTS: Record<string, string> = {
  description: '""',
  score: "0",
  metadata: "{}",
  parentId: "null",
  groupContext: "null",
  verify: "null",
  resultSchema: "null",
  agent: "null",
  notBefore: "null",
  due: "null",
};

export function fieldsOfRow(row: TaskRow): Fields {
  return {
    title: row.title,
    description: row.description,
    score: row.score,
    metadata: JSON.parse(row.metadata),
    parentId: row.parent_id,
    groupContext: row.group_context,
    verify: row.verify,
    resultSchema: JSON.parse(row.result_schema ?? "null"),
    agent: row.agent,
    // A task that an earlier version deleted has neither.
    notBefore: iso(row.not_before ?? null),
    due: iso(row.due ?? null),
  };
}

/** All but its parent, which depends on other tasks, and its status. */
export function fieldColumns(entity: Entity): Partial<TaskRow> & Pick<TaskRow, "title"> {
  const schema = valueIn(entity, "resultSchema");
  const timeIn = (name: string): number | null => {
    const time = valueIn<string>(entity, name);
    return time ? Date.parse(time) : null;
  };
  return {
    title: valueIn(entity, "title") ?? "",
    description: valueIn(entity, "description") ?? "",
    score: valueIn(entity, "score") ?? 0,
    metadata: JSON.stringify(valueIn(entity, "metadata") ?? {}),
    group_context: valueIn(entity, "groupContext") ?? null,
    verify: valueIn(entity, "verify") ?? null,
    result_schema: schema ? JSON.stringify(schema) : null,
    agent: valueIn(entity, "agent") ?? null,
    not_before: timeIn("notBefore"),
    due: timeIn("due"),
    created_at: entity.get("createdAt")?.[0],
    updated_at: lastWritten(entity),
  };
}

export function statusColumns(
  entity: Entity,
): Pick<TaskRow, "status" | "status_reason" | "completed_at" | "summary" | "result"> {
  const {
    status = "backlog",
    statusReason = null,
    completedAt = null,
    summary = null,
    result,
  } = valueIn<Standing>(entity, "status") ?? {};
  return {
    status,
    status_reason: statusReason,
    completed_at: completedAt,
    summary,
    result: result === undefined ? null : JSON.stringify(result),
  };
}

/** Whether its creation has been seen. Other lines may come first, and then wait for that. */
export function isCreated(entity: Entity | undefined): entity is Entity {
  return entity?.has("createdAt") === true && entity.has("title");
}

export function isLiving(entity: Entity | undefined): boolean {
  return isCreated(entity) && valueIn(entity, "alive") !== false;
}

/** The registers whose names have a prefix, by the rest of their name. */
export function registersUnder<Value>(
  entity: Entity,
  prefix: string,
): Array<{ subject: string; at: number; value: Value }> {
  const found: Array<{ subject: string; at: number; value: Value }> = [];
  for (const [name, [at, value]] of entity) {
    if (name.startsWith(prefix))
      found.push({ subject: name.slice(prefix.length), at, value: value as Value });
  }
  return found;
}
