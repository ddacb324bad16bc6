import { appendEvent } from "../events/events.js";
import { gateNameOf } from "../pins/gate-state.js";
import { applyGate } from "../pins/gating.js";
import { isPruned } from "../runs/pruned.js";
import { insertRow, updateRow } from "../store/rows.js";
import type { Columns, Db } from "../store/store.js";
import { applyTasks, type TaskChanges } from "./apply-tasks.js";
import { capture } from "./capture.js";
import { fieldIn, type RecordKind, SHAPES } from "./records.js";
import { aheadOf, type Entities, type Entity, type Kind, type State, valueIn } from "./registers.js";
import { lastWritten, loadEntities, saveEntity } from "./shared.js";
import { isCreated } from "./task-row.js";

/** Something in a file that was not imported. */
export interface Skipped {
  what: string;
  reason: string;
}

export interface Merged extends TaskChanges {
  /** How many of each other kind were added, changed or removed. */
  others: Record<RecordKind, number>;
  skipped: Skipped[];
}

/**
 * Takes registers in, whatever file they came from, and brings the tables in line. `incoming` is used up.
 * It may be a function of the tasks as they stand, with local changes included.
 */
export async function mergeState(
  db: Db,
  incoming: State | ((tasks: Entities) => State),
  isFromOwnFiles: boolean,
): Promise<Merged> {
  await capture(db);
  const tasks = await loadEntities(db, "task");
  const state = typeof incoming === "function" ? incoming(tasks) : incoming;

  const others = { run: 0, pin: 0, decision: 0, learning: 0 };
  for (const kind of Object.keys(others) as RecordKind[]) {
    const entities = state[kind].size > 0 ? await loadEntities(db, kind) : new Map();
    for (const id of await takeIn(db, kind, entities, state[kind], isFromOwnFiles))
      others[kind] += await applyRecord(db, kind, id, entities.get(id));
  }

  const touched = await takeIn(db, "task", tasks, state.task, isFromOwnFiles);
  const skipped = touched
    .filter((id) => !isCreated(tasks.get(id)) && valueIn(tasks.get(id), "alive") !== false)
    .map((id) => {
      const foreign = valueIn<{ op: string }>(tasks.get(id), "line");
      return foreign
        ? { what: `an operation "${foreign.op}"`, reason: "this tx does not know it; it is kept for export" }
        : { what: id, reason: "no line creates it yet" };
    });

  const changes = await applyTasks(db, tasks, touched);
  if (Object.values(others).some(Boolean)) await appendEvent(db, "sync.imported", { metadata: others });
  return { ...changes, others, skipped };
}

/** Returns the ids of the entities that gained something. */
async function takeIn(
  db: Db,
  kind: Kind,
  held: Entities,
  incoming: Entities,
  isExported: boolean,
): Promise<string[]> {
  const touched: string[] = [];
  for (const [id, offered] of incoming) {
    incoming.delete(id);
    const entity = held.get(id) ?? offered;
    const names = aheadOf(offered, held.get(id));
    if (names.length === 0) continue;

    for (const [name, register] of offered) if (names.includes(name)) entity.set(name, register);
    held.set(id, entity);
    await saveEntity(db, kind, id, entity, isExported ? [] : names);
    touched.push(id);
  }
  return touched;
}

async function applyRecord(db: Db, kind: RecordKind, id: string, entity: Entity): Promise<number> {
  const { table, fields } = SHAPES[kind];
  const exists = await db.get(`SELECT 1 FROM ${table} WHERE id = :id`, { id });
  const isAlive = valueIn(entity, "alive") !== false;
  const isWhole = Object.entries(fields).every(([name, { isNeeded }]) => !isNeeded || entity.has(name));
  // A run's own machine knows more of it than its line does, and one that was pruned is counted already.
  if (kind === "run" && (exists || (await isPruned(db, id)))) return 0;
  if ((isAlive && !isWhole) || (!isAlive && !exists)) return 0;

  const columns: Columns = { [kind === "run" ? "last_activity_at" : "updated_at"]: lastWritten(entity) };
  for (const [name, { column, isJson }] of Object.entries(fields)) {
    const value = (isJson ? JSON.stringify(fieldIn(entity, name)) : fieldIn(entity, name)) as Columns[string];
    columns[column] = name.endsWith("At") && typeof value === "string" ? Date.parse(value) : value;
  }

  if (!isAlive) await db.run(`DELETE FROM ${table} WHERE id = :id`, { id });
  else if (exists) await updateRow(db, table, id, columns);
  else await insertRow(db, table, { id, ...columns });

  const gate = kind === "pin" ? gateNameOf(id) : undefined;
  if (gate !== undefined) await applyGate(db, gate, isAlive ? String(columns.content) : null);
  return 1;
}
