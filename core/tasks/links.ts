import { ConflictError } from "../errors.js";
import { appendEvent } from "../events/events.js";
import { updateRow } from "../store/rows.js";
import type { Db } from "../store/store.js";
import { txCommand } from "../text/commands.js";
import { refreshHolds } from "./holds.js";
import { getTaskRow } from "./read.js";
import { isWorkable, type TaskRow } from "./task.js";

/** Makes a task wait for a blocker. Adding a link twice changes nothing. */
export async function addLink(db: Db, taskId: string, blockerId: string): Promise<void> {
  await refuseCycle(db, taskId, blockerId);
  const added = await db.run(
    "INSERT INTO links (task_id, blocker_id) VALUES (:taskId, :blockerId) ON CONFLICT DO NOTHING",
    { taskId, blockerId },
  );
  if (added) await linkChanged(db, taskId, blockerId, 1);
}

export async function removeLink(db: Db, taskId: string, blockerId: string): Promise<void> {
  const removed = await db.run("DELETE FROM links WHERE task_id = :taskId AND blocker_id = :blockerId", {
    taskId,
    blockerId,
  });
  if (removed) await linkChanged(db, taskId, blockerId, -1);
}

/**
 * Tells the dependents of some tasks that these have opened (1) or closed (-1). Returns those now ready,
 * each with the last of its blockers among them.
 */
export async function shiftDependents(
  db: Db,
  ids: readonly string[],
  by: 1 | -1,
): Promise<Map<string, string>> {
  const links = await db.all<{ task_id: string; blocker_id: string }>(
    "SELECT task_id, blocker_id FROM links WHERE blocker_id IN :ids ORDER BY task_id",
    { ids },
  );
  const blockers = new Map<string, string[]>();
  for (const { task_id: id, blocker_id: blocker } of links)
    blockers.set(id, [...(blockers.get(id) ?? []), blocker]);

  const ready = new Map<string, string>();
  for (const amount of new Set([...blockers.values()].map((found) => found.length))) {
    const alike = [...blockers.keys()].filter((id) => blockers.get(id)?.length === amount);
    for (const id of await shiftOpenBlockers(db, alike, by * amount))
      ready.set(id, ids.findLast((blocker) => blockers.get(id)?.includes(blocker)) as string);
  }
  return ready;
}

async function linkChanged(db: Db, taskId: string, blockerId: string, by: 1 | -1): Promise<void> {
  if ((await getTaskRow(db, blockerId)).status !== "done") {
    await db.update("tasks", [{ id: blockerId, chain_stale: 1 }], "tasks.chain_stale = 0");
    await shiftOpenBlockers(db, [taskId], by);
  }
  await updateRow(db, "tasks", taskId, { updated_at: db.now });
  await appendEvent(db, by === 1 ? "link.added" : "link.removed", { taskId, content: blockerId });
}

async function shiftOpenBlockers(db: Db, ids: readonly string[], by: number): Promise<string[]> {
  const shifted = await db.all<Pick<TaskRow, "id" | "status" | "open_blockers"> & { child: number | null }>(
    `UPDATE tasks SET open_blockers = open_blockers + :by WHERE id IN :ids
     RETURNING id, status, open_blockers,
       (SELECT 1 FROM tasks child WHERE child.parent_id = tasks.id LIMIT 1) AS child`,
    { ids, by },
  );

  const ready: string[] = [];
  for (const task of shifted) {
    if (task.child) await refreshHolds(db, task.id);
    if (task.open_blockers > 0 || !isWorkable(task.status)) continue;
    ready.push(task.id);
    if (task.status === "blocked") {
      await updateRow(db, "tasks", task.id, { status: "ready", status_reason: null, updated_at: db.now });
      await appendEvent(db, "task.updated", {
        taskId: task.id,
        content: "its last blocker is gone",
        metadata: { status: { from: "blocked", to: "ready" } },
      });
    }
  }
  return ready;
}

/** Searches breadth first through all that waits for the task, so the cycle shown is a shortest one. */
async function refuseCycle(db: Db, taskId: string, blockerId: string): Promise<void> {
  if (taskId === blockerId) {
    throw new ConflictError(
      `${taskId} cannot wait for itself: that would make a cycle`,
      "name another task as the blocker",
      "cycle",
    );
  }

  const waitsFor = new Map<string, string>();
  for (let frontier = [taskId]; frontier.length > 0 && !waitsFor.has(blockerId); ) {
    const links = await db.all<{ task_id: string; blocker_id: string }>(
      "SELECT task_id, blocker_id FROM links WHERE blocker_id IN :frontier",
      { frontier },
    );
    frontier = [];
    for (const link of links) {
      if (waitsFor.has(link.task_id)) continue;
      waitsFor.set(link.task_id, link.blocker_id);
      frontier.push(link.task_id);
    }
  }
  if (!waitsFor.has(blockerId)) return;

  const cycle = [taskId];
  for (let id: string | undefined = blockerId; id; id = waitsFor.get(id)) cycle.push(id);
  const shown = cycle.length > 24 ? [...cycle.slice(0, 12), "…", ...cycle.slice(-6)] : cycle;
  throw new ConflictError(
    `${taskId} cannot wait for ${blockerId}: that would make a cycle\n  ${shown.join(" → ")}`,
    `remove one link with \`${txCommand("unblock", [blockerId, cycle[2] as string])}\``,
    "cycle",
  );
}
