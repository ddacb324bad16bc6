import { requireOwnTask } from "../caller.js";
import { ConflictError } from "../errors.js";
import { reportDone } from "../runs/fence.js";
import { column } from "../store/rows.js";
import type { Db } from "../store/store.js";
import { some } from "../text/words.js";
import { openBlockers } from "./holds.js";
import { getTaskRow } from "./read.js";
import { markDone } from "./status.js";
import type { TaskRow } from "./task.js";

export interface Completion {
  /** The ids of the tasks that became ready. */
  unblocked: string[];
  /** True when a run reported its own task: it becomes done when the run is settled. */
  reported: boolean;
}

/** The one way for a caller to complete a task. Completing it twice changes nothing. */
export async function completeTask(db: Db, id: string, summary?: string): Promise<Completion> {
  requireOwnTask(db.caller, id, "complete");
  if (db.caller.runId) {
    await reportDone(db, db.caller.runId, summary);
    return { unblocked: [], reported: true };
  }

  const task = await getTaskRow(db, id);
  if (task.status === "done") return { unblocked: [], reported: false };
  if (db.caller.actor !== "human") await refuseUnfinished(db, task);
  return { unblocked: await markDone(db, task, summary), reported: false };
}

export async function openChildren(db: Db, id: string): Promise<string[]> {
  return column(db, "SELECT id FROM tasks WHERE parent_id = :id AND status <> 'done' ORDER BY seq", { id });
}

async function refuseUnfinished(db: Db, { id, open_blockers, open_children }: TaskRow): Promise<void> {
  const hint = `finish those first, or as a person overrule with \`tx done ${id} --human\``;
  if (open_blockers > 0) {
    throw new ConflictError(`${id} has open blockers: ${some(await openBlockers(db, id))}`, hint);
  }
  if (open_children > 0) {
    throw new ConflictError(`${id} has open children: ${some(await openChildren(db, id))}`, hint);
  }
}
