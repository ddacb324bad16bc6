import { groupBy } from "../collections.js";
import type { EventRow } from "../events/events.js";
import { updateRow } from "../store/rows.js";
import { readSetting, writeSetting } from "../store/settings.js";
import type { Db } from "../store/store.js";
import { findTaskRow } from "../tasks/read.js";
import { isClosed, type TaskRow } from "../tasks/task.js";
import { iso } from "../time.js";
import { fieldIn, offerField, type RecordKind, SHAPES } from "./records.js";
import { aheadOf, type Entity, type Kind, overwrite, valueIn } from "./registers.js";
import { lastWritten, loadEntity, saveEntity } from "./shared.js";
import { ABSENT, checkpointName, PRESENT, type Standing, standing } from "./task-lines.js";
import { DEFAULTS, fieldsOfRow } from "./task-row.js";

// Local changes become registers only when they are wanted, by reading the event log from where the last
// capture stopped. So no other code knows of syncing, and its cost follows the change.

const TASK_EVENTS = `task_id IS NOT NULL AND type NOT IN ('task.imported', 'run.started', 'run.reported', 'run.stopping', 'span', 'metric', 'log')`;

export async function capture(db: Db): Promise<void> {
  const after = (await readSetting<number>(db, "sync.cursor")) ?? 0;
  const last = (await db.get<{ id: number | null }>("SELECT max(id) AS id FROM events"))?.id ?? 0;
  if (last <= after) return;

  const events = await db.all<EventRow>(
    `SELECT * FROM events WHERE id > :after AND ${TASK_EVENTS} ORDER BY id`,
    { after },
  );
  for (const [id, own] of groupBy(events, (event) => [event.task_id ?? "", event])) {
    await change(db, "task", id, (entity) => captureTask(db, id, entity, own));
  }

  for (const kind of Object.keys(SHAPES) as RecordKind[]) {
    const [pattern, idColumn] = SHAPES[kind].events;
    const sql = `SELECT ${idColumn} AS id, max(at) AS at FROM events WHERE events.id > :after AND type LIKE :pattern GROUP BY 1`;
    for (const { id, at } of await db.all<{ id: string; at: number }>(sql, { after, pattern })) {
      await change(db, kind, id, (entity) => captureRecord(db, kind, id, entity, at));
    }
  }
  await writeSetting(db, "sync.cursor", last);
}

/** Captures some runs ahead of the rest, so that they are still shared after their rows have gone. */
export async function captureRuns(db: Db, ids: readonly string[]): Promise<void> {
  const ended = await db.all<{ id: string; at: number }>(
    `SELECT run_id AS id, max(at) AS at FROM events
     WHERE run_id IN :ids AND events.id > :after AND type = 'run.ended' GROUP BY 1`,
    { ids, after: (await readSetting<number>(db, "sync.cursor")) ?? 0 },
  );
  for (const { id, at } of ended)
    await change(db, "run", id, (entity) => captureRecord(db, "run", id, entity, at));
}

async function change(
  db: Db,
  kind: Kind,
  id: string,
  edit: (entity: Entity) => Promise<void>,
): Promise<void> {
  const entity = await loadEntity(db, kind, id);
  const before = new Map(entity);
  await edit(entity);

  const names = aheadOf(entity, before);
  if (names.length > 0) await saveEntity(db, kind, id, entity, names);
  // So that clones agree on this too.
  if (kind !== "run" && entity.size > 0)
    await updateRow(db, kind === "task" ? "tasks" : SHAPES[kind].table, id, {
      updated_at: lastWritten(entity),
    });
}

async function captureTask(db: Db, id: string, entity: Entity, events: EventRow[]): Promise<void> {
  const buried = await db.get<{ remains: string }>("SELECT remains FROM deleted_tasks WHERE id = :id", {
    id,
  });
  const row: TaskRow | undefined = buried ? JSON.parse(buried.remains).row : await findTaskRow(db, id);
  if (!row) return;
  const fields = fieldsOfRow(row);
  const writes = new Map<string, [number, unknown]>();

  for (const { type, at, content, metadata, run_id: runId } of events) {
    const write = (name: string, value: unknown): unknown => writes.set(name, [at, value]);
    if (type === "task.created") {
      entity.set("createdAt", [row.created_at, true]);
      write("alive", true);
      for (const [name, value] of Object.entries(fields))
        if (name === "score" || JSON.stringify(value) !== DEFAULTS[name]) write(name, value);
    }
    // A change of status that tx made by itself gives its reason as content.
    if (type === "task.updated" && content === null)
      for (const name of Object.keys(JSON.parse(metadata ?? "{}"))) write(name, fields[name]);
    if (type === "task.completed" || type === "task.reset") write("status", undefined);
    if (type === "task.deleted" || type === "task.archived" || type === "task.restored")
      write("alive", type === "task.restored");
    if (type === "task.handed_off" && row.agent === content) write("agent", row.agent);
    if (type === "task.checkpoint") {
      const { at: notedAt } = JSON.parse(metadata ?? "{}");
      writes.set(checkpointName(notedAt, content ?? ""), [notedAt, { note: content, runId }]);
    }
    if (type.startsWith("label.")) write(`label:${content}`, type === "label.assigned" ? PRESENT : ABSENT);
    if (type.startsWith("link.")) write(`blocker:${content}`, type === "link.added" ? PRESENT : ABSENT);
  }

  await captureStatus(db, row, entity, writes.get("status")?.[0]);
  writes.delete("status");
  for (const [name, [at, value]] of writes) {
    if (!(name.startsWith("checkpoint:") && entity.has(name))) overwrite(entity, name, at, value);
  }
}

/**
 * A status that somebody chose is written at the time that they did. One that merely came about, as when a
 * claim is released or a run fails, is written just after the last one seen, so that it undoes nobody's work.
 */
async function captureStatus(
  db: Db,
  row: TaskRow,
  entity: Entity,
  chosenAt: number | undefined,
): Promise<void> {
  const isClaimed =
    row.status === "active" &&
    (row.run_id || (await db.get("SELECT 1 FROM claims WHERE task_id = :id", { id: row.id })));
  const { status, status_reason: statusReason, completed_at: completedAt, summary } = row;
  const now = isClaimed
    ? standing({ status: "ready" })
    : standing({ status, statusReason, completedAt, summary, result: JSON.parse(row.result ?? "null") });
  if (chosenAt !== undefined) return overwrite(entity, "status", chosenAt, now);

  const seen = valueIn<Standing>(entity, "status") ?? { status: "backlog" };
  // A cancellation that nobody chose follows from the task's relatives, and each clone works it out.
  if (
    !isClaimed &&
    status !== "cancelled" &&
    !isClosed(seen.status) &&
    JSON.stringify(seen) !== JSON.stringify(now)
  ) {
    overwrite(entity, "status", entity.has("status") ? 0 : row.created_at, now);
  }
}

async function captureRecord(
  db: Db,
  kind: RecordKind,
  id: string,
  entity: Entity,
  at: number,
): Promise<void> {
  const { table, fields } = SHAPES[kind];
  const row = await db.get<Record<string, unknown>>(`SELECT * FROM ${table} WHERE id = :id`, { id });
  // Pruning a run is for this database alone, and must not reach the others as a deletion.
  if (!row && kind === "run") return;
  if (valueIn(entity, "alive") !== (row !== undefined)) overwrite(entity, "alive", at, row !== undefined);
  if (!row) return;

  for (const [name, { column, initially = null, isJson }] of Object.entries(fields)) {
    const stored = row[column];
    let value = typeof stored === "number" && name.endsWith("At") ? iso(stored) : stored;
    // What follows the first line is output, which may hold anything and is not for git.
    if (name === "errorMessage" && typeof value === "string") [value] = value.split("\n", 1);

    const shared = isJson ? JSON.stringify(fieldIn(entity, name)) : fieldIn(entity, name);
    if (name === "createdAt") {
      // One that was removed and made again keeps its first date, as it will in every other clone.
      offerField(entity, name, at, value);
      await updateRow(db, table, id, { [column]: Date.parse(String(fieldIn(entity, name))) });
    } else if (value !== (entity.has(name) ? shared : initially))
      overwrite(entity, name, at, isJson ? JSON.parse(String(value)) : value);
  }
}
