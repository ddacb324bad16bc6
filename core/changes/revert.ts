import { ConflictError } from "../errors.js";
import { appendEvent } from "../events/events.js";
import { IS_OPEN_CHANGE } from "../store/schema.js";
import type { Db } from "../store/store.js";
import { cancelIfChildrenAre } from "../tasks/cancel.js";
import { insertTask } from "../tasks/create.js";
import { findTaskRow } from "../tasks/read.js";
import { markCancelled } from "../tasks/status.js";
import type { TaskRow } from "../tasks/task.js";
import { txCommand } from "../text/commands.js";
import { oneLine } from "../text/words.js";
import { type ChangeColumns, type ChangeRow, ensureChange, moveChange } from "./change.js";

// A revert is a task of its own, whose work tx has done already. It lands as any other does.

/** Stands for the agent of such work. */
export const REVERTER = "revert";

/** Refuses a task whose last landing is being taken out, or has been. */
export async function refuseReverted(db: Db, taskId: string): Promise<void> {
  const found = await db.get<Pick<ChangeRow, "task_id" | "state">>(
    `SELECT task_id, state FROM changes JOIN tasks ON tasks.id = task_id
     WHERE reverts = :taskId AND (state = 'landed' OR (${IS_OPEN_CHANGE} AND status <> 'cancelled'))
       AND changes.id > coalesce((SELECT max(id) FROM changes WHERE task_id = :taskId AND state = 'landed'), 0)
     ORDER BY changes.id DESC LIMIT 1`,
    { taskId },
  );
  if (!found) return;
  throw found.state === "landed"
    ? new ConflictError(
        `${taskId} has been reverted already, by ${found.task_id}`,
        `\`${txCommand("retry", [taskId])}\` has it done again`,
      )
    : new ConflictError(
        `${taskId} is being reverted by ${found.task_id}`,
        `\`${txCommand("why", [found.task_id])}\` says what that waits for`,
      );
}

/** Adds the task that takes out another's commits. To ask for it is to approve it, whatever it deletes. */
export async function addRevert(
  db: Db,
  id: string,
  original: Pick<TaskRow, "id" | "title">,
  commits: readonly string[],
  work: Pick<ChangeColumns, "target" | "remote" | "head" | "swarm_check">,
): Promise<void> {
  await refuseReverted(db, original.id);
  const title = `Revert "${oneLine(original.title, 200)}"`;
  const summary = `Takes out the work of ${original.id}: ${commits.join(", ")}.`;
  const description = `${summary} Mend whatever has come to depend on it, and do not bring it back.`;

  await insertTask(db, { id, title, description, status: "ready" });
  await appendEvent(db, "task.created", { taskId: id, content: title });
  await moveChange(db, await ensureChange(db, id), "submitted", {
    ...work,
    agent: REVERTER,
    reverts: original.id,
    approved_tree: "",
    summary,
    submitted_at: db.now,
  });
}

/** A task whose work is off the target is done no longer. It is cancelled, so that no swarm puts it straight back. */
export async function markReverted(db: Db, { reverts, task_id: by }: ChangeRow): Promise<void> {
  const task = reverts ? await findTaskRow(db, reverts) : undefined;
  if (task?.status !== "done") return;
  await markCancelled(db, [task], `reverted by ${by}`);
  await cancelIfChildrenAre(db, task.parent_id);
}
