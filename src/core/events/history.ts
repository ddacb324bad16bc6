import type { Db } from "../store/store.js";
import { type EventRow, type LoggedEvent, toEvent } from "./events.js";

/** The last so many changes, to one task or to anything, oldest first. Tracing is no change, and is left out. */
export async function readHistory(db: Db, taskId: string | undefined, limit: number): Promise<LoggedEvent[]> {
  const rows = await db.all<EventRow>(
    `SELECT * FROM events WHERE type NOT IN ('span', 'metric', 'log') ${taskId ? "AND task_id = :taskId" : ""}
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
