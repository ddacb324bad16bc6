import { requireOwnTask } from "../caller.js";
import { isFinished, openChangeOf } from "../changes/change.js";
import { ConflictError, ForbiddenError, ValidationError } from "../errors.js";
import { linkedTasks } from "../pins/gating.js";
import { reportDone } from "../runs/fence.js";
import { column } from "../store/rows.js";
import type { Db } from "../store/store.js";
import { txCommand } from "../text/commands.js";
import { clip, some } from "../text/words.js";
import { openBlockers } from "./holds.js";
import { getTaskRow } from "./read.js";
import { resultProblem } from "./result.js";
import { markDone, type Report } from "./status.js";
import { isOpenSql, type TaskRow } from "./task.js";

export interface Completion {
  /** The ids of the tasks that became ready. */
  unblocked: string[];
  /** True when a run reported its own task: it becomes done when the run is settled. */
  reported: boolean;
}

/** The one way for a caller to complete a task. Completing it twice changes nothing. */
export async function completeTask(
  db: Db,
  id: string,
  report: Report & { changesNothing?: boolean } = {},
): Promise<Completion> {
  requireOwnTask(db.caller, id, "complete");
  const task = await getTaskRow(db, id);
  if (task.status === "done") return { unblocked: [], reported: false };
  if (task.status === "cancelled")
    throw new ConflictError(
      `${id} is cancelled and cannot be completed`,
      `\`${txCommand("reset", [id])}\` brings it back`,
    );

  const isHuman = db.caller.actor === "human";
  if (!isHuman) await refuseLinked(db, id, "complete");

  // A person may do without a result, but not give a wrong one.
  const problem = isHuman && !report.result ? undefined : resultProblem(task.result_schema, report.result);
  if (problem)
    throw new ValidationError(
      problem,
      `report a result that matches ${clip(task.result_schema ?? "", 1000)}`,
    );

  if (db.caller.runId) {
    await reportDone(db, db.caller.runId, report);
    return { unblocked: [], reported: true };
  }
  if (!isHuman) await refuseUnfinished(db, task);
  return { unblocked: await markDone(db, task, report), reported: false };
}

export async function refuseLinked(db: Db, id: string, verb: string): Promise<void> {
  const gate = (await linkedTasks(db)).get(id);
  if (gate === undefined) return;
  throw new ForbiddenError(
    `${id} is linked to the gate ${gate}, so only a person may ${verb} it`,
    `a person completes it with \`${txCommand("done", [id], "--human")}\``,
  );
}

export async function openChildren(db: Db, id: string): Promise<string[]> {
  return column(db, `SELECT id FROM tasks WHERE parent_id = :id AND ${isOpenSql()} ORDER BY seq`, { id });
}

async function refuseUnfinished(db: Db, { id, open_blockers, open_children }: TaskRow): Promise<void> {
  const change = await openChangeOf(db, id);
  if (change?.needs_review || isFinished(change)) {
    throw new ConflictError(
      `${id} has finished work that has not landed`,
      `a swarm lands it, after \`${txCommand("review approve", [id])}\` if it waits for review; --human completes the task without it`,
    );
  }

  const hint = `finish those first, or as a person overrule with \`${txCommand("done", [id], "--human")}\``;
  if (open_blockers > 0) {
    throw new ConflictError(`${id} has open blockers: ${some(await openBlockers(db, id))}`, hint);
  }
  if (open_children > 0) {
    throw new ConflictError(`${id} has open children: ${some(await openChildren(db, id))}`, hint);
  }
}
