import { IS_OF_RUN } from "../store/schema.js";
import type { Db } from "../store/store.js";
import { type EventRow, type LoggedEvent, toEvent } from "./events.js";

/** The last so many changes, to one task or to anything, oldest first. Tracing is no change, and is left out. */
export async function readHistory(db: Db, taskId: string | undefined, limit: number): Promise<LoggedEvent[]> {
  const ofTask = `(
    SELECT * FROM events WHERE task_id = :taskId AND NOT ${IS_OF_RUN}
    UNION ALL
    SELECT * FROM events WHERE run_id IN (SELECT id FROM runs WHERE task_id = :taskId) AND ${IS_OF_RUN}) AS found`;
  const rows = await db.all<EventRow>(
    `SELECT * FROM ${taskId ? ofTask : "events"} WHERE type NOT IN ('span', 'metric', 'log')
     ORDER BY id DESC LIMIT :limit`,
    { taskId: taskId ?? null, limit },
  );
  return rows.reverse().map(toEvent);
}

/** The changes after an id, oldest first. */
export async function changesAfter(db: Db, after: number, limit: number): Promise<LoggedEvent[]> {
  const sql =
    "SELECT * FROM events WHERE id > :after AND type NOT IN ('span', 'metric', 'log') ORDER BY id LIMIT :limit";
  return (await db.all<EventRow>(sql, { after, limit })).map(toEvent);
}
