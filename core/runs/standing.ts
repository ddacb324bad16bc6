import { byId } from "../store/rows.js";
import type { Db } from "../store/store.js";
import type { TaskRow } from "../tasks/task.js";
import type { RunRow } from "./run.js";

/** What others may have changed of a run, or of what is asked of its task, since it was claimed. */
export type Standing = Pick<RunRow, "id" | "stop_reason" | "stop_message" | "summary" | "result"> &
  Pick<TaskRow, "verify" | "result_schema">;

/** In the order asked. A run whose task is gone has none. */
export async function standingsOf(db: Db, runIds: readonly string[]): Promise<Array<Standing | undefined>> {
  const rows = await db.all<Standing>(
    `SELECT runs.id, stop_reason, stop_message, runs.summary, runs.result, verify, result_schema
     FROM runs JOIN tasks ON tasks.id = task_id WHERE runs.id IN :runIds`,
    { runIds },
  );
  const found = byId(rows);
  return runIds.map((id) => found.get(id));
}
