import { byId } from "../store/rows.js";
import type { Db } from "../store/store.js";
import type { TaskRow } from "../tasks/task.js";
import type { RunRow } from "./run.js";

/** What others may have changed of a run, or of what is asked of its task, since it was claimed. */
export type Terms = Pick<
  RunRow,
  "id" | "stop_reason" | "stop_message" | "summary" | "result" | "changes_nothing"
> &
  Pick<TaskRow, "verify" | "result_schema" | "open_blockers" | "open_children">;

/** In the order asked. A run whose task is gone has none. */
export async function termsOf(db: Db, runIds: readonly string[]): Promise<Array<Terms | undefined>> {
  const rows = await db.all<Terms>(
    `SELECT runs.id, stop_reason, stop_message, runs.summary, runs.result, changes_nothing,
       verify, result_schema, open_blockers, open_children
     FROM runs JOIN tasks ON tasks.id = task_id WHERE runs.id IN :runIds`,
    { runIds },
  );
  const found = byId(rows);
  return runIds.map((id) => found.get(id));
}
