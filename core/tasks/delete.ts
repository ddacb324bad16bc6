import { refuseRuns } from "../caller.js";
import { revokeClaim } from "../claims/claim.js";
import { ConflictError } from "../errors.js";
import { appendEvent } from "../events/events.js";
import { newId } from "../ids.js";
import type { Db } from "../store/store.js";
import { txCommand } from "../text/commands.js";
import { count } from "../text/words.js";
import { cancelIfChildrenAre } from "./cancel.js";
import { markBlockersStale } from "./chains.js";
import { subtreeIds } from "./hierarchy.js";
import { shiftDependents } from "./links.js";
import { getTask, getTaskRow } from "./read.js";
import { buryTask } from "./restore.js";
import { shiftOpenChildren } from "./status.js";
import { isClosed, type Task } from "./task.js";

/** Deletes a task, and returns it as it was. Its runs stay, and it can be restored. */
export async function deleteTask(
  db: Db,
  id: string,
  cascade: boolean,
  as: "task.deleted" | "task.archived" = "task.deleted",
): Promise<Task> {
  // A deleted task counts as finished, so an agent that deleted its own would let its dependents start.
  refuseRuns(db.caller, "delete a task");
  const top = await getTask(db, id);
  if (top.children.length > 0 && !cascade) {
    throw new ConflictError(
      `${id} has ${count(top.children.length, "child", "children")}`,
      `delete them too with \`${txCommand("delete", [id], "--cascade")}\``,
    );
  }

  const subtree = await subtreeIds(db, id);
  const batchId = newId("tx");
  for (const doomed of subtree) await buryTask(db, doomed, batchId);

  for (const doomed of subtree.reverse()) {
    const task = await getTaskRow(db, doomed);
    await revokeClaim(db, doomed, "the task was deleted");

    if (!isClosed(task.status)) {
      await markBlockersStale(db, doomed);
      await shiftOpenChildren(db, task.parent_id, -1);
    }
    // A deleted blocker counts as finished, and must already look so when holds are worked out.
    await db.run("UPDATE tasks SET status = 'done', completed_at = 0 WHERE id = :doomed", { doomed });
    if (task.status !== "done") await shiftDependents(db, [doomed], -1);

    await db.run("DELETE FROM tasks WHERE id = :doomed", { doomed });
    await appendEvent(db, as, { taskId: doomed, content: task.title });
  }
  await cancelIfChildrenAre(db, top.parentId);
  return top;
}
