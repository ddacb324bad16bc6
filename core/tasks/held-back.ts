import { column } from "../store/rows.js";
import type { Db } from "../store/store.js";
import { pathIds, WITH_SUBTREE } from "./hierarchy.js";
import { getTaskRow } from "./read.js";
import type { TaskRow } from "./task.js";
import { describeTime } from "./times.js";

// A task's `not_before` holds back the task and its descendants. This file keeps `tasks.held_until` true to that
// rule. A time that has passed stays there until the next pick clears it, so a reader compares it with the clock.

/** The latest of some times, if it is still to come. */
export function latestToCome(db: Db, ...times: Array<number | null | undefined>): number | null {
  const latest = Math.max(...times.map((time) => time ?? 0));
  return latest > db.now ? latest : null;
}

/** Works out `held_until` afresh for a task and everything below it. */
export async function refreshHeldBack(db: Db, id: string): Promise<void> {
  const nodes = await db.all<Pick<TaskRow, "id" | "parent_id" | "not_before" | "held_until">>(
    `${WITH_SUBTREE}
     SELECT tasks.id, parent_id, not_before, held_until
     FROM subtree CROSS JOIN tasks WHERE tasks.id = subtree.id ORDER BY depth`,
    { id },
  );
  const above = nodes[0]?.parent_id ?? null;
  const times = new Map([[above, above ? (await getTaskRow(db, above)).held_until : null]]);
  const changed: Array<Pick<TaskRow, "id" | "held_until">> = [];

  for (const node of nodes) {
    const time = latestToCome(db, node.not_before, times.get(node.parent_id));
    times.set(node.id, time);
    if (time !== node.held_until) changed.push({ id: node.id, held_until: time });
  }
  if (changed.length > 0) await db.update("tasks", changed);
}

/** The same for every task. */
export async function rebuildHeldBack(db: Db): Promise<void> {
  await db.run("UPDATE tasks SET held_until = NULL WHERE held_until IS NOT NULL");
  for (const id of await column(db, "SELECT id FROM tasks WHERE not_before > :now", { now: db.now }))
    await refreshHeldBack(db, id);
}

/** For a task that is held back: until when, in words that follow its id, and the task that has that time. */
export async function explainHeldBack(
  db: Db,
  { id, held_until: time }: TaskRow,
): Promise<{ wording: string; sourceId: string } | undefined> {
  if (time === null || time <= db.now) return undefined;
  const [sourceId = id] = await column(db, "SELECT id FROM tasks WHERE id IN :path AND not_before = :time", {
    path: await pathIds(db, id),
    time,
  });
  const under = sourceId === id ? "" : `under ${sourceId}, which is `;
  return { wording: `is ${under}held back until ${describeTime(time, db.now)}`, sourceId };
}
