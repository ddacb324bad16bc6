import { refuseRuns } from "../caller.js";
import { openChangesOf } from "../changes/change.js";
import { ConflictError } from "../errors.js";
import { linkedTasks } from "../pins/gating.js";
import type { Db } from "../store/store.js";
import { txCommand } from "../text/commands.js";
import { BY_ANCESTOR, BY_CHILDREN } from "./cancelled.js";
import { refuseLinked } from "./complete.js";
import { subtreeStates } from "./hierarchy.js";
import { dependentsOf } from "./list.js";
import { taskStates } from "./read.js";
import { finishParent, markCancelled } from "./status.js";
import { isClosed, isOpenSql, type TaskState } from "./task.js";

/** Cancels open tasks, and with `cascade`, all that wait for any of them. Returns those that it cancelled. */
export async function cancelTasks(db: Db, ids: readonly string[], cascade: boolean): Promise<string[]> {
  for (const { id } of await taskStates(db, ids, "status = 'done'"))
    throw new ConflictError(
      `${id} is done, so there is nothing to cancel`,
      `\`${txCommand("revert", [id])}\` takes its work out`,
    );

  const all = new Set(ids);
  for (const id of all) {
    for (const below of await openDescendants(db, id)) all.add(below.id);
    for (const waiter of cascade ? await dependentsOf(db, id) : [])
      if (waiter.status !== "done") all.add(waiter.id);
  }
  // Read afresh, since one may have gone with another.
  for (const id of all)
    for (const task of await taskStates(db, [id], isOpenSql())) await cancelTask(db, task);
  return [...all];
}

/** The one way for a caller to cancel a task. Its open descendants are cancelled with it. */
export async function cancelTask(db: Db, task: TaskState): Promise<void> {
  refuseRuns(db.caller, "cancel a task");
  if (task.status === "cancelled") return;

  const below = await openDescendants(db, task.id);
  const ids = [task, ...below].map(({ id }) => id);
  await refuseLanding(db, ids);
  if (db.caller.actor !== "human") {
    const linked = await linkedTasks(db);
    for (const id of ids) if (linked.has(id)) await refuseLinked(db, id, "cancel");
  }

  await markCancelled(db, [task], null);
  await markCancelled(db, below, BY_ANCESTOR);
  if (!(await cancelIfChildrenAre(db, task.parent_id)) && task.status !== "done")
    await finishParent(db, task);
}

/**
 * Cancels an open task whose children are all cancelled, and so on upwards: nothing is left of it to do,
 * and none of it was done. Returns whether it did.
 */
export async function cancelIfChildrenAre(db: Db, id: string | null): Promise<boolean> {
  const children = "SELECT 1 FROM tasks child WHERE child.parent_id = tasks.id";
  const condition = `${isOpenSql()} AND open_children = 0
    AND EXISTS (${children}) AND NOT EXISTS (${children} AND child.status <> 'cancelled')`;

  let last: TaskState | undefined;
  for (let next = id; next !== null; next = last.parent_id) {
    const [parent] = await taskStates(db, [next], condition);
    if (!parent) break;
    await markCancelled(db, [parent], BY_CHILDREN);
    last = parent;
  }
  if (last) await finishParent(db, last);
  return last !== undefined;
}

/** For a task that has come back under a cancelled parent. Returns whether any of its subtree was open. */
export async function cancelWithParent(db: Db, id: string): Promise<boolean> {
  const open = (await subtreeStates(db, id)).filter(({ status }) => !isClosed(status));
  await markCancelled(db, open, BY_ANCESTOR);
  return open.length > 0;
}

export async function refuseCancelledParent(db: Db, id: string | null): Promise<void> {
  if (id && (await taskStates(db, [id], "status = 'cancelled'")).length > 0) {
    throw new ConflictError(
      `${id} is cancelled and takes no new children`,
      `\`${txCommand("reset", [id])}\` brings it back`,
    );
  }
}

async function openDescendants(db: Db, id: string): Promise<TaskState[]> {
  return (await subtreeStates(db, id)).slice(1).filter(({ status }) => !isClosed(status));
}

/** Once the target is being moved, nothing can promise that the work stays off it. */
async function refuseLanding(db: Db, ids: readonly string[]): Promise<void> {
  const landing = (await openChangesOf(db, ids)).find(({ state }) => state === "landing");
  if (!landing) return;
  throw new ConflictError(
    `the work of ${landing.task_id} is landing, so it is too late to cancel it`,
    "try again when that is over; if its swarm has died, `tx worker start` settles it",
  );
}
