import type { Db } from "../store/store.js";
import { subtreeStates } from "./hierarchy.js";
import { findTaskRow } from "./read.js";
import type { TaskState } from "./task.js";

// No open task has a cancelled parent, or only cancelled children. The tasks that are cancelled to keep that
// so are known by these reasons, which are stored and synced.

export const BY_ANCESTOR = "an ancestor was cancelled";
export const BY_CHILDREN = "all its children were cancelled";

/**
 * The cancelled tasks that come back when a closed one is reopened: those directly above it, those below that
 * were cancelled with an ancestor, and all the children of any that would be left with none.
 */
export async function reopenedWith(db: Db, task: TaskState): Promise<TaskState[]> {
  const found: TaskState[] = [];
  for (let id = task.parent_id; id !== null; ) {
    const parent = await findTaskRow(db, id);
    if (parent?.status !== "cancelled") break;
    found.push(parent);
    id = parent.parent_id;
  }

  const below = (await subtreeStates(db, task.id)).slice(1);
  const staysCancelled = ({ status, status_reason }: (typeof below)[number]): boolean =>
    status === "cancelled" && status_reason !== BY_ANCESTOR;
  const keepsChild = new Set(below.filter((one) => !staysCancelled(one)).map((one) => one.parent_id));
  const reopened = new Set<string | null>([task.id]);
  const reached = new Set(reopened);

  for (const one of below) {
    if (!reached.has(one.parent_id)) continue;
    if (staysCancelled(one) && (keepsChild.has(one.parent_id) || !reopened.has(one.parent_id))) continue;
    reached.add(one.id);
    if (one.status !== "cancelled") continue;
    reopened.add(one.id);
    found.push(one);
  }
  return found;
}
