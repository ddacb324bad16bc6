import { raise } from "../people/notices.js";
import { peekConfig } from "../project/config-file.js";
import { column } from "../store/rows.js";
import type { Db } from "../store/store.js";
import { refreshHolds } from "../tasks/holds.js";
import { isOpenSql } from "../tasks/task.js";
import { parseGate } from "./gate-state.js";

// What gates do to tasks. The table `gates` is derived from their pins, and `tasks.gated` from that.

export interface GateRow {
  name: string;
  is_closed: number;
  /** The label that it holds, as a pattern if its phase is unknown. */
  label: string | null;
  task_id: string | null;
}

/** A gate that could never be read might be into any phase. */
const ANY_PHASE = "phase:*";

/** Pairs each task with the closed gates that hold it. */
const HELD = `FROM labels JOIN gates ON is_closed = 1
  AND (gates.label = labels.name OR (gates.label = '${ANY_PHASE}' AND substr(labels.name, 1, 6) = 'phase:'))`;

/** Takes in a gate's new pin, or its removal. A pin that cannot be read closes the gate as it last was. */
export async function applyGate(db: Db, name: string, content: string | null): Promise<void> {
  const before = await db.get<GateRow & { was_reached: number }>(
    "DELETE FROM gates WHERE name = :name RETURNING *",
    { name },
  );

  if (content !== null) {
    const state = parseGate(content);
    const isBroken = typeof state === "string";
    const isClosed = isBroken || (state.required && !state.approved);
    const label = isBroken
      ? before
        ? before.label
        : ANY_PHASE
      : state.phaseTo && `phase:${state.phaseTo.replace(/^phase:/, "")}`;
    await db.run(
      "INSERT INTO gates (name, is_closed, label, task_id, was_reached) VALUES (:name, :closed, :label, :taskId, :reached)",
      {
        name,
        closed: Number(isClosed),
        label,
        taskId: isBroken ? (before?.task_id ?? null) : state.taskId,
        reached: (isClosed && before?.was_reached) || 0,
      },
    );
    if (isBroken || (isClosed && !before?.is_closed)) await raise(db, "gate", name);
  }
  await refreshGated(db);
}

/** Works out `gated` afresh, for one task or for all. */
export async function refreshGated(db: Db, id?: string): Promise<void> {
  const [tasks, labels] = id ? ["id = :id AND", "WHERE labels.task_id = :id"] : ["", ""];
  const isHeld = `id IN (SELECT labels.task_id ${HELD} ${labels})`;
  const flipped = await db.all<{ id: string; child: number | null }>(
    `UPDATE tasks SET gated = 1 - gated WHERE ${tasks} gated = CASE WHEN ${isHeld} THEN 0 ELSE 1 END
     RETURNING id, (SELECT 1 FROM tasks child WHERE child.parent_id = tasks.id LIMIT 1) AS child`,
    { id: id ?? null },
  );
  for (const task of flipped) if (task.child) await refreshHolds(db, task.id);
}

/** The closed gates into a task's own phase. */
export async function gatesHolding(db: Db, taskId: string): Promise<string[]> {
  return column(db, `SELECT DISTINCT gates.name ${HELD} WHERE labels.task_id = :taskId`, { taskId });
}

/** Marks and returns the closed gates that have now become all that some task waits for. */
export async function reachGates(db: Db): Promise<string[]> {
  const reached = await column(
    db,
    `UPDATE gates SET was_reached = 1 WHERE is_closed = 1 AND was_reached = 0 AND name IN (
       SELECT gates.name ${HELD} JOIN tasks ON tasks.id = labels.task_id
       WHERE was_reached = 0 AND ${isOpenSql()} AND open_blockers = 0)
     RETURNING name`,
  );
  for (const name of reached) await raise(db, "gate", name);
  return reached;
}

/** The tasks that only a person may complete, each with the gate that says so. */
export async function linkedTasks(db: Db): Promise<Map<string, string>> {
  const rows = await db.all<{ task_id: string; name: string }>(
    "SELECT task_id, name FROM gates WHERE task_id IS NOT NULL",
  );
  const isOff =
    rows.length > 0 &&
    db.project &&
    peekConfig(db.project, "pins", "block_agent_done_when_task_id_present") === false;
  return new Map(isOff ? [] : rows.map((row) => [row.task_id, row.name]));
}
