import { column } from "../store/rows.js";
import type { Db } from "../store/store.js";
import { pathIds, WITH_SUBTREE } from "./hierarchy.js";
import { isClosed, type TaskRow } from "./task.js";

// An open task that is gated, or waits for a blocker outside its own subtree, holds back its descendants.
// This file keeps `tasks.held` true to that rule.

type Node = Pick<TaskRow, "id" | "parent_id" | "status" | "open_blockers" | "gated" | "held">;

/** The open blockers through which a task holds back its descendants. */
export async function outsideBlockers(db: Db, task: Node): Promise<string[]> {
  if (isClosed(task.status) || task.open_blockers === 0) return [];

  const outside: string[] = [];
  for (const blocker of await openBlockers(db, task.id)) {
    if (!(await pathIds(db, blocker)).includes(task.id)) outside.push(blocker);
  }
  return outside;
}

/** Those that are not done, which includes the cancelled. */
export async function openBlockers(db: Db, id: string): Promise<string[]> {
  return column(
    db,
    `SELECT blocker_id FROM links JOIN tasks ON tasks.id = blocker_id
     WHERE task_id = :id AND status <> 'done' ORDER BY seq`,
    { id },
  );
}

export async function holdsChildren(db: Db, task: Node): Promise<boolean> {
  return (
    task.held === 1 ||
    (task.gated === 1 && !isClosed(task.status)) ||
    (await outsideBlockers(db, task)).length > 0
  );
}

/** Works out `held` afresh for everything below a task. A task with no parent is never held. */
export async function refreshHolds(db: Db, id: string): Promise<void> {
  const nodes = await db.all<Node>(
    `${WITH_SUBTREE}
     SELECT tasks.id, parent_id, status, open_blockers, gated, held
     FROM subtree CROSS JOIN tasks WHERE tasks.id = subtree.id ORDER BY depth`,
    { id },
  );
  const parents = new Set(nodes.map((node) => node.parent_id));
  const holding = new Set<string | null>();
  const flipped: string[] = [];

  for (const node of nodes) {
    const isTop = node.id === id && node.parent_id !== null;
    const held = isTop ? node.held : Number(holding.has(node.parent_id));
    if (held !== node.held) flipped.push(node.id);
    if (parents.has(node.id) && (await holdsChildren(db, { ...node, held }))) holding.add(node.id);
  }
  if (flipped.length > 0) await db.run("UPDATE tasks SET held = 1 - held WHERE id IN :flipped", { flipped });
}
