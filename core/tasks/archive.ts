import { refuseRuns } from "../caller.js";
import { column } from "../store/rows.js";
import type { Db } from "../store/store.js";
import { deleteTask } from "./delete.js";
import { subtreeIds } from "./hierarchy.js";
import { isOpenSql } from "./task.js";

/** A cancelled task has no time of completion, so it counts from its last change. */
const WAS_CLOSED = "(completed_at <= :before OR (status = 'cancelled' AND updated_at <= :before))";

/**
 * Puts away whole trees that were closed before a time, unless an open task waits for part of one and so
 * is still to be told its summary. Returns their ids. Each can be restored, like any deleted task.
 */
export async function archiveTasks(db: Db, before: number, dryRun: boolean): Promise<string[]> {
  refuseRuns(db.caller, "archive tasks");
  const old = new Set(
    await column(
      db,
      `SELECT id FROM tasks WHERE ${WAS_CLOSED} AND run_id IS NULL AND NOT EXISTS (
         SELECT 1 FROM links JOIN tasks waiting ON waiting.id = task_id WHERE blocker_id = tasks.id AND ${isOpenSql("waiting")})`,
      { before },
    ),
  );

  const trees: string[][] = [];
  for (const root of await column(db, `SELECT id FROM tasks WHERE parent_id IS NULL AND ${WAS_CLOSED}`, {
    before,
  })) {
    const tree = await subtreeIds(db, root);
    if (!tree.every((id) => old.has(id))) continue;
    if (!dryRun) await deleteTask(db, root, true, "task.archived");
    trees.push(tree);
  }
  return trees.flat();
}
