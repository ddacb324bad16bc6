import { groupBy } from "../collections.js";
import { refreshGated } from "../pins/gating.js";
import { column } from "../store/rows.js";
import type { Db } from "../store/store.js";
import { refreshChains } from "../tasks/chains.js";
import { rebuildHeldBack } from "../tasks/held-back.js";
import { refreshHolds } from "../tasks/holds.js";
import { isClosed, isOpenSql, type TaskStatus } from "../tasks/task.js";
import { cyclicSets } from "./cycles.js";

const COUNTS = {
  open_blockers: `(SELECT count(*) FROM links JOIN tasks blocker ON blocker.id = blocker_id
    WHERE task_id = tasks.id AND blocker.status <> 'done')`,
  open_children: `(SELECT count(*) FROM tasks child WHERE child.parent_id = tasks.id AND ${isOpenSql("child")})`,
};

/** Works out every derived column afresh, as after a change that was too large to make task by task. */
export async function rebuildDerived(db: Db): Promise<void> {
  for (const [name, count] of Object.entries(COUNTS))
    await db.run(`UPDATE tasks SET ${name} = ${count} WHERE ${name} <> ${count}`);
  await refreshGated(db);
  await rebuildHeldBack(db);

  const roots = `SELECT id FROM tasks WHERE parent_id IS NULL
    AND (held = 1 OR EXISTS (SELECT 1 FROM tasks child WHERE child.parent_id = tasks.id))`;
  for (const id of await column(db, roots)) await refreshHolds(db, id);

  await db.run(
    `UPDATE tasks SET chain_stale = 1 WHERE ${isOpenSql()} AND (chain > 0 OR id IN (SELECT blocker_id FROM links))`,
  );
  await refreshChains(db);
}

export async function miscountedTasks(db: Db): Promise<string[]> {
  return column(
    db,
    `SELECT id FROM tasks WHERE ${Object.entries(COUNTS)
      .map(([name, count]) => `${name} <> ${count}`)
      .join(" OR ")}`,
  );
}

export interface CircularWaits {
  /** Tasks that block, or are the parents of, one another. tx makes none; only another program can. */
  cycles: string[][];
  /** Open tasks that wait for one another through parents and blockers together. */
  deadlocks: string[][];
}

export async function findCircularWaits(db: Db): Promise<CircularWaits> {
  const tasks = await db.all<{ id: string; parent_id: string | null; status: TaskStatus }>(
    "SELECT id, parent_id, status FROM tasks",
  );
  const links = await db.all<{ task_id: string; blocker_id: string }>(
    "SELECT task_id, blocker_id FROM links",
  );
  const parents = new Map(
    tasks.flatMap(({ id, parent_id }) => (parent_id ? [[id, parent_id] as const] : [])),
  );
  const cycles = [
    ...cyclicSets(groupBy(links, (link) => [link.task_id, link.blocker_id])),
    ...cyclicSets(groupBy(parents, (pair) => pair)),
  ];
  if (cycles.length > 0) return { cycles, deadlocks: [] };

  const open = new Set(tasks.filter(({ status }) => !isClosed(status)).map(({ id }) => id));
  const hasChildren = new Set(parents.values());
  const isWithin = (id: string | undefined, top: string): boolean => {
    while (id !== undefined && id !== top) id = parents.get(id);
    return id === top;
  };

  // Besides each task there is a node for what it makes its descendants wait for. No id holds a newline.
  const below = (id: string): string => `\n${id}`;
  const waits: Array<[string, string]> = [];
  for (const [id, parent] of parents) {
    waits.push([below(id), below(parent)]);
    if (open.has(id)) waits.push([id, below(parent)]);
    if (open.has(id) && open.has(parent)) waits.push([parent, id]);
  }
  for (const { task_id: id, blocker_id: blocker } of links) {
    if (!open.has(id) || !open.has(blocker)) continue;
    waits.push([id, blocker]);
    if (hasChildren.has(id) && !isWithin(blocker, id)) waits.push([below(id), blocker]);
  }
  return {
    cycles,
    deadlocks: cyclicSets(groupBy(waits, (pair) => pair)).map((members) => [
      ...new Set(members.map((member) => member.trim())),
    ]),
  };
}
