import { resolveId } from "../../core/ids.js";
import type { Db } from "../../core/store/store.js";
import { getTask } from "../../core/tasks/read.js";
import type { Task } from "../../core/tasks/task.js";

/** Finds a task by its id or prefix, changes it, and returns it as it then is. */
export async function changeTask(
  db: Db,
  given: string,
  change: (id: string) => Promise<unknown>,
): Promise<Task> {
  const id = await resolveId(db, "task", given);
  await change(id);
  return getTask(db, id);
}

export interface ChangedTask extends Task {
  /** Set when a guard that is not enforced has been passed, or when not all could be restored. */
  warnings?: string[];
}

export async function withWarnings(db: Db, id: string, warnings: string[]): Promise<ChangedTask> {
  return { ...(await getTask(db, id)), ...(warnings.length > 0 && { warnings }) };
}
