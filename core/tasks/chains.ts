import type { Db } from "../store/store.js";
import { isOpenSql } from "./task.js";

// `tasks.chain` breaks ties between equal scores. Keeping it exact on every new link would make a
// long line of tasks cost its length squared, so a change only marks it, and pickers catch up.

/** Notes that what waits for this task's blockers has changed. */
export async function markBlockersStale(db: Db, id: string): Promise<void> {
  await db.run(
    `UPDATE tasks SET chain_stale = 1
     WHERE id IN (SELECT blocker_id FROM links WHERE task_id = :id) AND ${isOpenSql()}`,
    { id },
  );
}

interface Node {
  stored: number;
  chain: number;
  /** Dependents whose own chain is still to be worked out. */
  waitingOn: number;
  blockers: Node[];
}

/** Works out the chain of each marked task and of all open tasks upstream, visiting each once. */
export async function refreshChains(db: Db): Promise<void> {
  if (!(await db.get("SELECT 1 FROM tasks WHERE chain_stale = 1 LIMIT 1"))) return;

  const edges = await db.all<{ id: string; chain: number; next_id: string | null; next_chain: number }>(
    `WITH RECURSIVE affected (id) AS (
       SELECT id FROM tasks WHERE chain_stale = 1
       UNION
       SELECT blocker_id FROM affected
       JOIN links ON task_id = affected.id
       JOIN tasks ON tasks.id = blocker_id AND ${isOpenSql()}
     )
     SELECT tasks.id, tasks.chain, dependent.id AS next_id, dependent.chain AS next_chain
     FROM affected
     JOIN tasks ON tasks.id = affected.id
     LEFT JOIN links ON blocker_id = tasks.id
     LEFT JOIN tasks dependent ON dependent.id = task_id AND ${isOpenSql("dependent")}`,
  );

  const nodes = new Map<string, Node>();
  for (const edge of edges) nodes.set(edge.id, { stored: edge.chain, chain: 0, waitingOn: 0, blockers: [] });
  for (const edge of edges) {
    const node = nodes.get(edge.id);
    if (!node || edge.next_id === null) continue;
    const dependent = nodes.get(edge.next_id);
    if (dependent) {
      dependent.blockers.push(node);
      node.waitingOn++;
    } else {
      node.chain = Math.max(node.chain, edge.next_chain + 1);
    }
  }

  const finished = [...nodes.values()].filter((node) => node.waitingOn === 0);
  for (const node of finished) {
    for (const blocker of node.blockers) {
      blocker.chain = Math.max(blocker.chain, node.chain + 1);
      if (--blocker.waitingOn === 0) finished.push(blocker);
    }
  }

  for (const [id, { chain, stored }] of nodes) {
    if (chain !== stored) await db.run("UPDATE tasks SET chain = :chain WHERE id = :id", { id, chain });
  }
  await db.run("UPDATE tasks SET chain_stale = 0 WHERE chain_stale = 1");
}
