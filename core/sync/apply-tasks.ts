import { dropChanges } from "../changes/change.js";
import { revokeClaim } from "../claims/claim.js";
import { compareText } from "../collections.js";
import { appendEvent } from "../events/events.js";
import { type DatedEdge, edgesToBreak } from "../graph/cycles.js";
import { rebuildDerived } from "../graph/soundness.js";
import { column, insertRow, updateRow } from "../store/rows.js";
import { readSetting, writeSetting } from "../store/settings.js";
import type { Db } from "../store/store.js";
import { BY_CHILDREN } from "../tasks/cancelled.js";
import { findTaskRow } from "../tasks/read.js";
import { stopWork } from "../tasks/status.js";
import type { TaskRow } from "../tasks/task.js";
import { applyCancellations } from "./apply-cancellations.js";
import { type Entities, type Entity, valueIn } from "./registers.js";
import type { Presence, Standing } from "./task-lines.js";
import { fieldColumns, isCreated, isLiving, registersUnder, statusColumns } from "./task-row.js";

const MAX_TITLES = 30;

/** What bringing the tasks in line with their registers did. Each list holds ids. */
export interface TaskChanges {
  added: string[];
  changed: string[];
  deleted: string[];
  /** Tasks that are being worked on here. Their new status, or the deletion of one claimed by hand, waits for a later import. */
  deferred: string[];
  /** The titles of the first few of those. */
  titles: Record<string, string>;
  /** Links and parents that are left out because they would close a cycle. */
  cycles: Array<{ taskId: string; otherId: string; kind: "blocker" | "parent" }>;
}

/**
 * Makes the tables say what the registers do. The result depends on the registers alone, and takes time in
 * proportion to their number, so the graph's rules are applied to it all at once and not change by change.
 */
export async function applyTasks(db: Db, tasks: Entities, touched: Iterable<string>): Promise<TaskChanges> {
  const busy = new Set(
    await column(db, "SELECT task_id FROM claims UNION SELECT id FROM tasks WHERE run_id IS NOT NULL"),
  );
  // Left to itself, a swarm would land a deleted or cancelled task's work, or try it again.
  for (const id of await column(db, "SELECT task_id FROM claims WHERE run_id IS NOT NULL")) {
    const entity = tasks.get(id);
    if (!isCreated(entity)) continue;
    const { status, status_reason: reason } = statusColumns(entity);
    // Whether its children still cancel it is worked out below.
    if (isLiving(entity) && (status !== "cancelled" || reason === BY_CHILDREN)) continue;
    await revokeClaim(db, id, `the task was ${isLiving(entity) ? "cancelled" : "deleted"}`);
    busy.delete(id);
  }
  const isPresent = (id: string): boolean => busy.has(id) || isLiving(tasks.get(id));
  const { parents, links, buriedLinks, cycles } = wantedEdges(tasks, isPresent);
  const changes: TaskChanges = { added: [], changed: [], deleted: [], deferred: [], titles: {}, cycles };

  const createdAt = (id: string): number => tasks.get(id)?.get("createdAt")?.[0] ?? 0;
  const due = new Set([...touched, ...((await readSetting<string[]>(db, "sync.deferred")) ?? [])]);
  for (const id of [...due].sort((a, b) => createdAt(a) - createdAt(b) || compareText(a, b))) {
    const entity = tasks.get(id);
    if (!isCreated(entity)) continue;
    for (const outcome of await applyTask(db, id, entity, parents.get(id) ?? null, busy.has(id)))
      changes[outcome].push(id);
  }

  const rewired = [...(await applyParents(db, parents)), ...(await applyLinks(db, links, buriedLinks))];
  const added = new Set(changes.added);
  changes.changed = [...new Set([...changes.changed, ...rewired.filter((id) => !added.has(id))])];
  for (const outcome of ["added", "changed", "deleted"] as const) {
    for (const taskId of changes[outcome])
      await appendEvent(db, "task.imported", { taskId, content: outcome });
  }

  const named = [changes.added, changes.changed, changes.deleted].flatMap((ids) => ids.slice(0, MAX_TITLES));
  changes.titles = Object.fromEntries(named.map((id) => [id, valueIn(tasks.get(id), "title") ?? ""]));

  await writeSetting(db, "sync.deferred", changes.deferred);
  await writeSetting(db, "sync.cycles", cycles);
  if (changes.added.length + changes.changed.length + changes.deleted.length > 0) {
    await applyCancellations(db, tasks);
    await rebuildDerived(db);
    await wakeBlocked(db, tasks);
  }
  return changes;
}

function wantedEdges(tasks: Entities, isPresent: (id: string) => boolean) {
  const [parents, links, buriedLinks]: [DatedEdge[], DatedEdge[], DatedEdge[]] = [[], [], []];
  for (const [from, entity] of tasks) {
    const [at = 0, parent] = entity.get("parentId") ?? [];
    if (typeof parent === "string" && isPresent(from) && isPresent(parent))
      parents.push({ from, to: parent, at });

    for (const { subject: to, at: linkedAt, value } of registersUnder<Presence>(entity, "blocker:")) {
      if (!value.on || !isCreated(entity) || !isCreated(tasks.get(to))) continue;
      (isPresent(from) && isPresent(to) ? links : buriedLinks).push({ from, to, at: linkedAt });
    }
  }

  const broken = { parent: edgesToBreak(parents), blocker: edgesToBreak(links) };
  const leftOut = new Set([...broken.parent, ...broken.blocker]);
  return {
    parents: new Map(parents.filter((edge) => !leftOut.has(edge)).map(({ from, to }) => [from, to])),
    links: links.filter((edge) => !leftOut.has(edge)),
    buriedLinks,
    cycles: (["blocker", "parent"] as const).flatMap((kind) =>
      broken[kind].map(({ from, to }) => ({ taskId: from, otherId: to, kind })),
    ),
  };
}

async function applyTask(
  db: Db,
  id: string,
  entity: Entity,
  parentId: string | null,
  isBusy: boolean,
): Promise<Array<"added" | "changed" | "deleted" | "deferred">> {
  const row = await findTaskRow(db, id);
  const fields = fieldColumns(entity);
  const status = statusColumns(entity);
  const labels = registersUnder<Presence>(entity, "label:")
    .filter(({ value }) => value.on)
    .map(({ subject }) => subject);
  const hasNewNotes = await applyCheckpoints(db, id, entity);

  if (!isLiving(entity) && !isBusy) {
    await bury(
      db,
      id,
      entity,
      { ...row, id, ...fields, ...status, parent_id: valueIn(entity, "parentId") ?? null },
      labels,
    );
    return row ? ["deleted"] : [];
  }
  if (!row) {
    await db.run("DELETE FROM deleted_tasks WHERE id = :id", { id });
    await insertRow(db, "tasks", { id, ...fields, ...status, parent_id: parentId });
    for (const name of labels) await insertRow(db, "labels", { task_id: id, name });
    return ["added"];
  }

  const differs = (columns: Partial<TaskRow>): boolean =>
    Object.entries(columns).some(
      ([name, value]) => name !== "updated_at" && row[name as keyof TaskRow] !== value,
    );
  const hasMoved = !isBusy && differs(status);
  if (hasMoved) await applyStatus(db, row, status);
  await updateRow(db, "tasks", id, fields);

  const hasChanged = (await applyLabels(db, id, labels)) || hasMoved || hasNewNotes || differs(fields);
  const isDeferred =
    isBusy && (!isLiving(entity) || !["backlog", "ready", "planning", "active"].includes(status.status));
  return [...(hasChanged ? (["changed"] as const) : []), ...(isDeferred ? (["deferred"] as const) : [])];
}

async function applyStatus(
  db: Db,
  { id, status: from }: TaskRow,
  status: ReturnType<typeof statusColumns>,
): Promise<void> {
  const isMove = from !== status.status;
  const isReset = isMove && (from === "needs_review" || from === "cancelled");
  await updateRow(db, "tasks", id, {
    ...status,
    retry_at: isMove ? null : undefined,
    attempts: isReset ? 0 : undefined,
  });
  if (status.status === "done") await dropChanges(db, [id]);
  if (status.status === "cancelled") await stopWork(db, { id, status: from });
  if (isReset)
    await db.run("UPDATE questions SET closed_at = :now WHERE task_id = :id AND closed_at IS NULL", {
      id,
      now: db.now,
    });
}

/** A task that was deleted elsewhere can be restored here. Those that went at the same instant went together. */
async function bury(
  db: Db,
  id: string,
  entity: Entity,
  row: Partial<TaskRow>,
  labels: string[],
): Promise<void> {
  const [deletedAt = 0] = entity.get("alive") ?? [];
  await db.run("DELETE FROM tasks WHERE id = :id", { id });
  await db.run(
    `INSERT INTO deleted_tasks (id, batch_id, deleted_at, remains) VALUES (:id, :batchId, :deletedAt, :remains)
     ON CONFLICT (id) DO UPDATE SET remains = :remains`,
    { id, batchId: String(deletedAt), deletedAt, remains: JSON.stringify({ row, labels }) },
  );
}

async function applyLabels(db: Db, id: string, labels: string[]): Promise<boolean> {
  let changes = await db.run("DELETE FROM labels WHERE task_id = :id AND NOT (name IN :labels)", {
    id,
    labels,
  });
  for (const name of labels)
    changes += await db.run("INSERT INTO labels (task_id, name) VALUES (:id, :name) ON CONFLICT DO NOTHING", {
      id,
      name,
    });
  return changes > 0;
}

async function applyCheckpoints(db: Db, id: string, entity: Entity): Promise<boolean> {
  let added = 0;
  for (const { at, value } of registersUnder<{ note: string; runId: string | null }>(entity, "checkpoint:")) {
    added += await db.run(
      `INSERT INTO checkpoints (task_id, run_id, note, created_at) SELECT :id, :runId, :note, :at
       WHERE NOT EXISTS (SELECT 1 FROM checkpoints WHERE task_id = :id AND created_at = :at AND note = :note)`,
      { id, at, note: value.note, runId: value.runId },
    );
  }
  return added > 0;
}

async function applyParents(db: Db, wanted: Map<string, string>): Promise<string[]> {
  const rows = await db.all<{ id: string; parent_id: string }>(
    "SELECT id, parent_id FROM tasks WHERE parent_id IS NOT NULL",
  );
  const present = new Map(rows.map(({ id, parent_id }) => [id, parent_id]));

  const moved = [...new Set([...present.keys(), ...wanted.keys()])].filter(
    (id) => present.get(id) !== wanted.get(id),
  );
  for (const id of moved) await updateRow(db, "tasks", id, { parent_id: wanted.get(id) ?? null });
  return moved;
}

async function applyLinks(db: Db, wanted: DatedEdge[], buried: DatedEdge[]): Promise<Set<string>> {
  const unwanted = new Set(
    await column(db, "SELECT task_id || :newline || blocker_id FROM links", { newline: "\n" }),
  );
  const relinked = new Set<string>();

  for (const { from, to } of wanted) {
    if (unwanted.delete(`${from}\n${to}`)) continue;
    await db.run("INSERT INTO links (task_id, blocker_id) VALUES (:from, :to)", { from, to });
    relinked.add(from);
  }
  for (const [from = "", to = ""] of [...unwanted].map((pair) => pair.split("\n"))) {
    await db.run("DELETE FROM links WHERE task_id = :from AND blocker_id = :to", { from, to });
    relinked.add(from);
  }

  await db.run("DELETE FROM deleted_links");
  for (const { from, to } of buried) await insertRow(db, "deleted_links", { task_id: from, blocker_id: to });
  return relinked;
}

/** Two clones may each have finished one of a blocked task's blockers, so that neither saw the last one go. */
async function wakeBlocked(db: Db, tasks: Entities): Promise<void> {
  for (const id of await column(db, "SELECT id FROM tasks WHERE status = 'blocked' AND open_blockers = 0")) {
    const entity = tasks.get(id) ?? new Map();
    const [blockedAt = 0] = entity.get("status") ?? [];
    const wasAwaited = registersUnder<Presence>(entity, "blocker:").some(
      ({ subject, value }) =>
        value.on && (valueIn<Standing>(tasks.get(subject), "status")?.completedAt ?? 0) > blockedAt,
    );
    if (wasAwaited) await updateRow(db, "tasks", id, { status: "ready", status_reason: null });
  }
}
