import { byId, column } from "../store/rows.js";
import type { Db } from "../store/store.js";
import { BY_SCORE, getTasks, selectTasks } from "./read.js";
import { STATE_COLUMNS, type Task, type TaskRow, type TaskState, type TaskTree } from "./task.js";

/** Defines `subtree`: the ids of task `:id` and all its descendants, with their depth below it. */
export const WITH_SUBTREE = `
  WITH RECURSIVE subtree (id, depth) AS (
    SELECT id, 0 FROM tasks WHERE id = :id
    UNION ALL
    SELECT tasks.id, depth + 1 FROM subtree JOIN tasks ON tasks.parent_id = subtree.id
  )`;

/** The task and its descendants, parents before their children. */
export async function subtreeIds(db: Db, id: string): Promise<string[]> {
  return column(db, `${WITH_SUBTREE} SELECT id FROM subtree ORDER BY depth`, { id });
}

/** The same, with what the rules for moving them need to know. */
export async function subtreeStates(
  db: Db,
  id: string,
): Promise<Array<TaskState & Pick<TaskRow, "status_reason">>> {
  return db.all(
    `${WITH_SUBTREE} SELECT ${STATE_COLUMNS}, status_reason FROM subtree JOIN tasks USING (id) ORDER BY depth, seq`,
    { id },
  );
}

/** From the root of the task's hierarchy down to the task itself. */
export async function pathIds(db: Db, id: string): Promise<string[]> {
  return column(
    db,
    `WITH RECURSIVE above (id, parent_id, height) AS (
       SELECT id, parent_id, 0 FROM tasks WHERE id = :id
       UNION ALL
       SELECT tasks.id, tasks.parent_id, height + 1 FROM above JOIN tasks ON tasks.id = above.parent_id
     )
     SELECT id FROM above ORDER BY height DESC`,
    { id },
  );
}

export async function taskPath(db: Db, id: string): Promise<Task[]> {
  const ids = await pathIds(db, id);
  const tasks = byId(await getTasks(db, ids));
  return ids.flatMap((step) => tasks.get(step) ?? []);
}

/** The tree below one task, or with no id, the trees of all tasks that have no parent. */
export async function taskTrees(db: Db, id?: string): Promise<TaskTree[]> {
  const tasks = id ? await getTasks(db, await subtreeIds(db, id)) : await selectTasks(db, BY_SCORE);
  const nodes = new Map<string | null, TaskTree>(tasks.map((task) => [task.id, { ...task, childTasks: [] }]));

  const roots: TaskTree[] = [];
  for (const node of nodes.values()) (nodes.get(node.parentId)?.childTasks ?? roots).push(node);
  return roots;
}

/** Every task of the trees in reading order, without recursion. */
export function walkTrees(roots: TaskTree[]): Array<{ node: TaskTree; depth: number; isLast: boolean }> {
  const entries = (nodes: TaskTree[], depth: number): ReturnType<typeof walkTrees> =>
    nodes.map((node, index) => ({ node, depth, isLast: index === nodes.length - 1 })).reverse();

  const walked: ReturnType<typeof walkTrees> = [];
  const stack = entries(roots, 0);
  for (let entry = stack.pop(); entry; entry = stack.pop()) {
    walked.push(entry);
    for (const child of entries(entry.node.childTasks, entry.depth + 1)) stack.push(child);
  }
  return walked;
}
