import { EVERY_RUN } from "../runs/pruned.js";
import { IS_OF_RUN } from "../store/schema.js";
import type { Db } from "../store/store.js";
import { type EventRow, type LoggedEvent, toEvent } from "./events.js";

/** Tracing is no change, so history leaves it out. */
export const IS_TRACING = "type IN ('span', 'metric', 'log')";

/** The last so many changes, to one task or to anything, oldest first. */
export async function readHistory(db: Db, taskId: string | undefined, limit: number): Promise<LoggedEvent[]> {
  const ofTask = `(
    SELECT * FROM events WHERE task_id = :taskId AND NOT ${IS_OF_RUN}
    UNION ALL
    SELECT * FROM events WHERE run_id IN (SELECT id FROM ${EVERY_RUN} WHERE task_id = :taskId) AND ${IS_OF_RUN}) AS found`;
  const rows = await db.all<EventRow>(
    `SELECT * FROM ${taskId ? ofTask : "events"} WHERE NOT ${IS_TRACING} ORDER BY id DESC LIMIT :limit`,
    { taskId: taskId ?? null, limit },
  );
  return rows.reverse().map(toEvent);
}

/** The changes after an id, oldest first. */
export async function changesAfter(db: Db, after: number, limit: number): Promise<LoggedEvent[]> {
  const sql = `SELECT * FROM events WHERE id > :after AND NOT ${IS_TRACING} ORDER BY id LIMIT :limit`;
  return (await db.all<EventRow>(sql, { after, limit })).map(toEvent);
}
