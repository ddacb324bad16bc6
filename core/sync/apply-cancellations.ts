import { groupBy } from "../collections.js";
import { updateRow } from "../store/rows.js";
import type { Db } from "../store/store.js";
import { BY_ANCESTOR, BY_CHILDREN } from "../tasks/cancelled.js";
import { stopWork } from "../tasks/status.js";
import { isClosed, type TaskRow } from "../tasks/task.js";
import type { Entities } from "./registers.js";
import { statusColumns } from "./task-row.js";

type Row = Pick<TaskRow, "id" | "parent_id" | "status" | "status_reason">;
type Wanted = Pick<TaskRow, "status" | "status_reason">;

/**
 * Cancels the open tasks that a merge has left under a cancelled parent, or with only cancelled children, and
 * reopens those for which that no longer holds. Every clone works this out alike, so none of it is exported.
 * The counters are left to the caller.
 */
export async function applyCancellations(db: Db, tasks: Entities): Promise<void> {
  if (!(await db.get("SELECT 1 FROM tasks WHERE status = 'cancelled' LIMIT 1"))) return;

  const rows = await db.all<Row>("SELECT id, parent_id, status, status_reason FROM tasks");
  const children = groupBy(rows, (row) => [row.parent_id, row]);
  const parentsFirst = [...(children.get(null) ?? [])];
  for (const { id } of parentsFirst) for (const child of children.get(id) ?? []) parentsFirst.push(child);

  const wanted = new Map<string | null, Wanted>();
  const isCancelled = (id: string | null): boolean => wanted.get(id)?.status === "cancelled";
  for (const row of parentsFirst) {
    const own = ownStatus(row, tasks, children.has(row.id));
    const follows = !isClosed(own.status) && isCancelled(row.parent_id);
    wanted.set(row.id, follows ? { status: "cancelled", status_reason: BY_ANCESTOR } : own);
  }

  for (const row of parentsFirst.reverse()) {
    const own = wanted.get(row.id) as Wanted;
    const follows = !isClosed(own.status) && children.get(row.id)?.every(({ id }) => isCancelled(id));
    const next: Wanted = follows ? { status: "cancelled", status_reason: BY_CHILDREN } : own;
    wanted.set(row.id, next);

    if (next.status === row.status && next.status_reason === row.status_reason) continue;
    if (next.status === "cancelled") await stopWork(db, row);
    await updateRow(db, "tasks", row.id, { ...next, retry_at: null });
  }
}

/** What a task's status would be if its relatives had no say in it. */
function ownStatus(row: Row, tasks: Entities, hasChildren: boolean): Wanted {
  const { status, status_reason } = row;
  if (status !== "cancelled" || (status_reason !== BY_ANCESTOR && status_reason !== BY_CHILDREN))
    return { status, status_reason };

  const shared = statusColumns(tasks.get(row.id) ?? new Map());
  if (shared.status === "done") return { status, status_reason };
  return shared.status_reason === BY_CHILDREN && hasChildren
    ? { status: "ready", status_reason: null }
    : { status: shared.status, status_reason: shared.status_reason };
}
