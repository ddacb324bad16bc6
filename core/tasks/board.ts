import { byId, column, countRows } from "../store/rows.js";
import { IS_PICKABLE } from "../store/schema.js";
import type { Db } from "../store/store.js";
import { idsMatching } from "./list.js";
import { BY_SCORE, getTasks } from "./read.js";
import type { Task } from "./task.js";

const IS_FREE = `open_blockers = 0 AND open_children = 0 AND gated = 0 AND held = 0 AND retry_at IS NULL
  AND coalesce(held_until, 0) <= :now`;

const COLUMNS = {
  waiting: `(status = 'blocked' OR ${IS_PICKABLE} AND NOT (${IS_FREE}))`,
  runnable: `${IS_PICKABLE} AND ${IS_FREE}`,
  active: "status = 'active'",
  attention: "status IN ('review', 'needs_review')",
  done: "status = 'done'",
  cancelled: "status = 'cancelled'",
};

/** The tasks at one stage: how many there are, and the first few. */
export interface BoardColumn {
  name: keyof typeof COLUMNS;
  total: number;
  tasks: Task[];
}

/** The best of each column first; of those that are done, the latest. An empty `cancelled` is left out. */
export async function readBoard(db: Db, search: string | undefined, limit: number): Promise<BoardColumn[]> {
  const matching = search ? await idsMatching(db, search) : [];
  const columns: BoardColumn[] = [];

  for (const [name, condition] of Object.entries(COLUMNS) as Array<[BoardColumn["name"], string]>) {
    const from = `tasks WHERE ${condition} ${search ? "AND id IN :matching" : ""}`;
    const order = name === "done" ? "ORDER BY completed_at DESC, seq DESC" : BY_SCORE;
    const params = { matching, limit, now: db.now };
    const ids = await column(db, `SELECT id FROM ${from} ${order} LIMIT :limit`, params);
    if (name === "cancelled" && ids.length === 0) continue;

    const total = ids.length < limit ? ids.length : await countRows(db, from, params);
    const found = byId(await getTasks(db, ids));
    columns.push({ name, total, tasks: ids.flatMap((id) => found.get(id) ?? []) });
  }
  return columns;
}
