import type { Db } from "../store/store.js";
import { idsMatching } from "./list.js";
import { BY_SCORE, getTasks } from "./read.js";
import type { Task } from "./task.js";

const PICKABLE = "status IN ('backlog', 'ready', 'planning')";
const IS_FREE = `open_blockers = 0 AND open_children = 0 AND gated = 0 AND held = 0 AND retry_at IS NULL
  AND coalesce(held_until, 0) <= :now`;

const COLUMNS = {
  waiting: `(status = 'blocked' OR ${PICKABLE} AND NOT (${IS_FREE}))`,
  runnable: `${PICKABLE} AND ${IS_FREE}`,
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
    const from = `FROM tasks WHERE ${condition} ${search ? "AND id IN :matching" : ""}`;
    const order = name === "done" ? "ORDER BY completed_at DESC, seq DESC" : BY_SCORE;
    const rows = await db.all<{ id: string }>(`SELECT id ${from} ${order} LIMIT :limit`, {
      matching,
      limit,
      now: db.now,
    });
    if (name === "cancelled" && rows.length === 0) continue;
    const counted =
      rows.length < limit
        ? undefined
        : await db.get<{ total: number }>(`SELECT count(*) AS total ${from}`, { matching, now: db.now });

    const found = new Map(
      (
        await getTasks(
          db,
          rows.map(({ id }) => id),
        )
      ).map((task) => [task.id, task]),
    );
    columns.push({
      name,
      total: counted?.total ?? rows.length,
      tasks: rows.flatMap(({ id }) => found.get(id) ?? []),
    });
  }
  return columns;
}
