import { refuseRuns } from "../caller.js";
import { ForbiddenError } from "../errors.js";
import { appendEvent } from "../events/events.js";
import { column, countRows } from "../store/rows.js";
import { readSetting, writeSetting } from "../store/settings.js";
import type { Db } from "../store/store.js";
import { pathIds, WITH_SUBTREE } from "./hierarchy.js";
import { findTaskRow } from "./read.js";
import { isOpenSql } from "./task.js";

/** Limits on the growth of the graph. Null is no limit. */
export interface Guard {
  /** Tasks that are neither done nor cancelled. */
  maxPending: number | null;
  /** Children of one task. */
  maxChildren: number | null;
  /** Ancestors of one task. */
  maxDepth: number | null;
  /** Whether passing those three is refused, or only warned of. */
  enforce: boolean;
  /** Tasks that the runs of one task may create, counting those that they in turn lead to. Always enforced. */
  maxSpawned: number;
}

const NO_GUARD: Guard = {
  maxPending: null,
  maxChildren: null,
  maxDepth: null,
  enforce: false,
  maxSpawned: 50,
};

export async function getGuard(db: Db): Promise<Guard> {
  return { ...NO_GUARD, ...(await readSetting<Partial<Guard>>(db, "guard")) };
}

/** Changes the limits that are given, or with null, clears them all. */
export async function setGuard(db: Db, changes: Partial<Guard> | null): Promise<Guard> {
  refuseRuns(db.caller, "change a guard");
  const given = Object.entries(changes ?? {}).filter(([, value]) => value !== undefined);
  const kept = changes && {
    ...(await readSetting<Partial<Guard>>(db, "guard")),
    ...Object.fromEntries(given),
  };

  await writeSetting(db, "guard", kept ?? {});
  await appendEvent(db, "guard.set", { metadata: kept ?? {} });
  return getGuard(db);
}

/** Looks at a task that has just been added or moved. Refuses it if the guard is enforced, else returns warnings. */
export async function checkGuard(
  db: Db,
  id: string,
  parentId: string | null,
  isNew: boolean,
): Promise<string[]> {
  const { maxPending, maxChildren, maxDepth, enforce } = await getGuard(db);
  const breaches: string[] = [];

  if (isNew && maxPending !== null) {
    const pending = await countRows(db, `tasks WHERE ${isOpenSql()}`);
    if (pending > maxPending)
      breaches.push(`${pending} open tasks is past the guard's max-pending of ${maxPending}`);
  }
  if (parentId && maxChildren !== null) {
    const children = await countRows(db, "tasks WHERE parent_id = :parentId", { parentId });
    if (children > maxChildren)
      breaches.push(`${children} children of ${parentId} is past the guard's max-children of ${maxChildren}`);
  }
  if (parentId && maxDepth !== null) {
    const [below = 0] = await column<number>(db, `${WITH_SUBTREE} SELECT max(depth) FROM subtree`, { id });
    const depth = (await pathIds(db, parentId)).length + below;
    if (depth > maxDepth) breaches.push(`a depth of ${depth} is past the guard's max-depth of ${maxDepth}`);
  }

  if (enforce && breaches.length > 0)
    throw new ForbiddenError(
      breaches.join("; "),
      "finish some tasks first; `tx guard show` lists the limits",
    );
  return breaches;
}

/**
 * Counts a task that a run creates against the task that it all began with, and returns that one. Agents
 * that keep making work for agents would otherwise never drain.
 */
export async function countSpawn(db: Db): Promise<string | null> {
  const { taskId } = db.caller;
  if (!taskId) return null;

  const origin = (await findTaskRow(db, taskId))?.origin_id ?? taskId;
  const row = await db.get<{ total: number }>(
    `INSERT INTO spawned (origin_id, total) VALUES (:origin, 1)
     ON CONFLICT (origin_id) DO UPDATE SET total = spawned.total + 1 RETURNING total`,
    { origin },
  );
  const { maxSpawned } = await getGuard(db);
  if ((row?.total ?? 0) <= maxSpawned) return origin;
  throw new ForbiddenError(
    `agents have already created the limit of ${maxSpawned} tasks from ${origin}`,
    "do the work in your own task; a person can raise this with `tx guard set --max-spawned`",
  );
}
