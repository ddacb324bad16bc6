import { refuseRuns } from "../caller.js";
import { ConflictError } from "../errors.js";
import { appendEvent } from "../events/events.js";
import { resolveId } from "../ids.js";
import { updateRow } from "../store/rows.js";
import type { Columns, Db } from "../store/store.js";
import { iso } from "../time.js";
import { cancelIfChildrenAre, cancelTask, refuseCancelledParent } from "./cancel.js";
import { completeTask } from "./complete.js";
import { addLabelsAndBlockers, type TaskFields } from "./create.js";
import { checkGuard } from "./guards.js";
import { latestToCome, refreshHeldBack } from "./held-back.js";
import { pathIds } from "./hierarchy.js";
import { refreshHolds } from "./holds.js";
import { getTaskRow } from "./read.js";
import { storedSchema } from "./result.js";
import { markOpen, shiftOpenChildren } from "./status.js";
import { isClosed, isPickable, type TaskRow, type TaskStatus } from "./task.js";
import { storedTime } from "./times.js";

export interface TaskChanges extends Partial<TaskFields> {
  status?: TaskStatus;
  groupContext?: string | null;
}

/** Changes the fields that are given. Metadata is merged key by key, and a null removes its key. Returns a guard's warnings. */
export async function updateTask(db: Db, id: string, changes: TaskChanges): Promise<string[]> {
  const task = await getTaskRow(db, id);
  const orNull = (text?: string | null): string | null | undefined => (text === "" ? null : text);
  const wanted: Columns = {
    title: changes.title,
    description: changes.description,
    score: changes.score,
    parent_id: changes.parentId ? await resolveId(db, "task", changes.parentId) : orNull(changes.parentId),
    verify: orNull(changes.verify),
    result_schema: storedSchema(changes.resultSchema),
    agent: orNull(changes.agent),
    not_before: storedTime("notBefore", changes.notBefore, db.now),
    due: storedTime("due", changes.due, db.now),
    group_context: orNull(changes.groupContext),
    metadata: changes.metadata && mergeMetadata(task.metadata, changes.metadata),
  };
  const changed = Object.fromEntries(
    Object.entries(wanted).filter(
      ([name, value]) => value !== undefined && value !== task[name as keyof TaskRow],
    ),
  );

  if ("verify" in changed || "result_schema" in changed)
    refuseRuns(db.caller, "change how a task is verified");
  if ("not_before" in changed && (latestToCome(db, task.not_before) ?? 0) > Number(changed.not_before))
    refuseRuns(db.caller, "let a task start sooner");
  const warnings =
    "parent_id" in changed ? await changeParent(db, task, changed.parent_id as string | null) : [];
  if (Object.keys(changed).length > 0) {
    await updateRow(db, "tasks", id, { ...changed, updated_at: db.now });
    await appendEvent(db, "task.updated", { taskId: id, metadata: describeChanges(task, changed) });
  }
  if ("not_before" in changed || "parent_id" in changed) await refreshHeldBack(db, id);

  await addLabelsAndBlockers(db, id, changes);
  if (changes.status) await changeStatus(db, await getTaskRow(db, id), changes.status);
  return warnings;
}

async function changeStatus(db: Db, task: TaskRow, status: TaskStatus): Promise<void> {
  if (status === "done") return void (await completeTask(db, task.id));
  if (status === "cancelled") return cancelTask(db, task);
  if (status === task.status) return;

  if (db.caller.taskId === task.id) {
    // It would be picked again at once, with no attempt spent, and so for ever.
    if (isPickable(status)) refuseRuns(db.caller, "put its own task back in the queue");
  } else if (!isPickable(task.status)) {
    refuseRuns(db.caller, `change the status of ${task.id}, which is ${task.status}`);
  }

  await markOpen(db, task, status);
  await appendEvent(db, "task.updated", { taskId: task.id, metadata: describeChanges(task, { status }) });
}

async function changeParent(db: Db, task: TaskRow, parentId: string | null): Promise<string[]> {
  // A move can free a task from its ancestors' blockers and gates, or complete its new parent.
  refuseRuns(db.caller, "change a task's parent");

  const oldPath = await pathIds(db, task.id);
  const newPath = parentId ? await pathIds(db, parentId) : [];
  if (newPath.includes(task.id)) {
    const cycle = [...newPath.slice(newPath.indexOf(task.id)), task.id];
    throw new ConflictError(
      `${task.id} cannot be a child of ${parentId}: that would make a cycle\n  ${cycle.join(" → ")}`,
      "choose a parent outside the task's own subtree",
      "cycle",
    );
  }

  await refuseCancelledParent(db, parentId);
  await updateRow(db, "tasks", task.id, { parent_id: parentId });
  if (!isClosed(task.status)) {
    await shiftOpenChildren(db, task.parent_id, -1);
    await shiftOpenChildren(db, parentId, 1);
  }
  // What counts as "outside its own subtree" has changed for every ancestor, old and new.
  for (const root of new Set([oldPath[0], newPath[0]])) await refreshHolds(db, root ?? task.id);
  for (const id of [task.parent_id, parentId]) await cancelIfChildrenAre(db, id);
  return checkGuard(db, task.id, parentId, false);
}

/** Each field, under its public name, with what it was and what it became. */
function describeChanges(task: TaskRow, changed: Columns): object {
  const publicName = (name: string): string =>
    name.replace(/_(\w)/g, (_, letter: string) => letter.toUpperCase());
  const publicValue = (name: string, value: unknown): unknown =>
    name === "not_before" || name === "due" ? iso(value as number | null) : value;
  return Object.fromEntries(
    Object.entries(changed).map(([name, to]) => [
      publicName(name),
      { from: publicValue(name, task[name as keyof TaskRow]), to: publicValue(name, to) },
    ]),
  );
}

function mergeMetadata(stored: string, changes: Record<string, unknown>): string {
  const merged = Object.entries({ ...JSON.parse(stored), ...changes });
  return JSON.stringify(Object.fromEntries(merged.filter(([key]) => changes[key] !== null)));
}
