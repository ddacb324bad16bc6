import { UNLIMITED } from "../store/rows.js";
import { IS_READY } from "../store/schema.js";
import type { Db } from "../store/store.js";
import { labelFilter } from "./labels.js";
import { BY_SCORE, selectTasks } from "./read.js";
import type { Task, TaskStatus } from "./task.js";

export interface TaskFilter {
  status?: readonly TaskStatus[];
  /** A task must have all of these. */
  labels?: readonly string[];
  /** Plain text to find in the title or description. */
  search?: string;
  limit?: number;
}

export async function listTasks(db: Db, filter: TaskFilter): Promise<Task[]> {
  const labelled = labelFilter(filter.labels);
  const conditions = [labelled.sql];
  if (filter.status?.length) conditions.push("status IN :status");

  const ids = filter.search ? await idsMatching(db, filter.search) : [];
  if (filter.search) conditions.push("id IN :ids");

  return selectTasks(db, `WHERE ${conditions.join(" AND ")} ${BY_SCORE} LIMIT :limit`, {
    ...labelled.params,
    status: filter.status ?? [],
    ids,
    limit: filter.limit ?? UNLIMITED,
  });
}

/** The tasks with some text in their title or description, or with an id that starts so. */
export async function idsMatching(db: Db, search: string): Promise<string[]> {
  // Matched here, because SQL folds the case of ASCII letters only.
  const wanted = search.toLowerCase();
  const texts = await db.all<{ id: string; text: string }>(
    "SELECT id, title || ' ' || description AS text FROM tasks",
  );
  return texts
    .filter(
      ({ id, text }) => text.toLowerCase().includes(wanted) || (wanted.length > 3 && id.startsWith(wanted)),
    )
    .map(({ id }) => id);
}

/**
 * Tasks whose status is workable and whose blockers are done, less those held back or under a live claim.
 * Parents with open children come last, since they cannot be completed yet.
 */
export async function readyTasks(db: Db, filter: Pick<TaskFilter, "labels" | "limit">): Promise<Task[]> {
  const labelled = labelFilter(filter.labels);
  const select = (children: string, limit: number): Promise<Task[]> =>
    selectTasks(
      db,
      `WHERE ${IS_READY} AND ${children} AND coalesce(held_until, 0) <= :now
         AND NOT EXISTS (SELECT 1 FROM claims WHERE task_id = tasks.id AND lease_expires_at > :now)
         AND ${labelled.sql}
       ${BY_SCORE} LIMIT :limit`,
      { ...labelled.params, limit },
    );

  const { limit = UNLIMITED } = filter;
  const leaves = await select("open_children = 0", limit);
  return leaves.length < limit
    ? leaves.concat(await select("open_children > 0", limit - leaves.length))
    : leaves;
}

export async function blockersOf(db: Db, id: string): Promise<Task[]> {
  return selectTasks(db, `WHERE id IN (SELECT blocker_id FROM links WHERE task_id = :id) ${BY_SCORE}`, {
    id,
  });
}

export async function dependentsOf(db: Db, id: string): Promise<Task[]> {
  return selectTasks(db, `WHERE id IN (SELECT task_id FROM links WHERE blocker_id = :id) ${BY_SCORE}`, {
    id,
  });
}

export async function childrenOf(db: Db, id: string): Promise<Task[]> {
  return selectTasks(db, `WHERE parent_id = :id ${BY_SCORE}`, { id });
}

export async function countByStatus(db: Db): Promise<Partial<Record<TaskStatus, number>>> {
  const rows = await db.all<{ status: TaskStatus; total: number }>(
    "SELECT status, count(*) AS total FROM tasks GROUP BY status",
  );
  return Object.fromEntries(rows.map((row) => [row.status, row.total]));
}
