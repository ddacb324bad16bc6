import { NotFoundError } from "../errors.js";
import type { Db, Params } from "../store/store.js";
import { iso } from "../time.js";
import { isWorkable, STATE_COLUMNS, type Task, type TaskRow, type TaskState } from "./task.js";

interface JoinedRow extends TaskRow {
  blocked_by: string | null;
  blocks: string | null;
  children: string | null;
  labels: string | null;
  claimed_by: string | null;
}

type ContextRow = Pick<TaskRow, "id" | "parent_id" | "group_context">;

// Lists are joined with newlines, which no id or label may hold.
const SELECT_TASKS = `
  SELECT tasks.*,
    (SELECT string_agg(blocker_id, :newline) FROM links WHERE task_id = tasks.id) AS blocked_by,
    (SELECT string_agg(task_id, :newline) FROM links WHERE blocker_id = tasks.id) AS blocks,
    (SELECT string_agg(child.id, :newline ORDER BY child.created_at, child.seq) FROM tasks child WHERE child.parent_id = tasks.id) AS children,
    (SELECT string_agg(name, :newline) FROM labels WHERE task_id = tasks.id) AS labels,
    (SELECT worker_id FROM claims WHERE task_id = tasks.id AND lease_expires_at > :now) AS claimed_by
  FROM tasks`;

export const BY_SCORE = "ORDER BY score DESC, created_at, seq";

/** Whole tasks, chosen by the clauses that follow `FROM tasks`. They may use `:now`. */
export async function selectTasks(db: Db, clauses: string, params: Params = {}): Promise<Task[]> {
  const rows = await db.all<JoinedRow>(`${SELECT_TASKS} ${clauses}`, {
    ...params,
    now: db.now,
    newline: "\n",
  });
  const sourceOf = await contextSources(db, rows);
  return rows.map((row) => toTask(row, row.group_context === null ? sourceOf(row.parent_id) : row, db.now));
}

export async function getTasks(db: Db, ids: readonly string[]): Promise<Task[]> {
  return ids.length === 0 ? [] : selectTasks(db, `WHERE id IN :ids ${BY_SCORE}`, { ids });
}

export async function getTask(db: Db, id: string): Promise<Task> {
  const [task] = await selectTasks(db, "WHERE id = :id", { id });
  return task ?? missing(id);
}

export async function findTaskRow(db: Db, id: string): Promise<TaskRow | undefined> {
  return db.get<TaskRow>("SELECT * FROM tasks WHERE id = :id", { id });
}

export async function getTaskRow(db: Db, id: string): Promise<TaskRow> {
  return (await findTaskRow(db, id)) ?? missing(id);
}

/** Those of the tasks that exist, and meet the condition. */
export async function taskStates(db: Db, ids: readonly string[], condition = "TRUE"): Promise<TaskState[]> {
  if (ids.length === 0) return [];
  return db.all<TaskState>(`SELECT ${STATE_COLUMNS} FROM tasks WHERE id IN :ids AND ${condition}`, { ids });
}

function missing(id: string): never {
  throw new NotFoundError(`task ${id} not found`, "`tx list` shows the ids");
}

/** Returns a lookup from a task's parent to the nearest task at or above it that has group context. */
async function contextSources(
  db: Db,
  rows: TaskRow[],
): Promise<(id: string | null) => ContextRow | undefined> {
  const ids = rows.flatMap((row) => (row.group_context === null && row.parent_id) || []);
  if (ids.length === 0) return () => undefined;

  const ancestors = await db.all<ContextRow>(
    `WITH RECURSIVE above AS (
       SELECT id, parent_id, group_context FROM tasks WHERE id IN :ids
       UNION
       SELECT tasks.id, tasks.parent_id, tasks.group_context
       FROM above JOIN tasks ON tasks.id = above.parent_id
       WHERE above.group_context IS NULL
     )
     SELECT * FROM above`,
    { ids },
  );
  const known = new Map<string | null, ContextRow | undefined>(ancestors.map((row) => [row.id, row]));

  return (id) => {
    const passed: string[] = [];
    let source = known.get(id);
    for (; source?.group_context === null; source = known.get(source.parent_id)) passed.push(source.id);
    // Shortcuts keep a deep hierarchy linear.
    for (const between of passed) known.set(between, source);
    return source;
  };
}

function toTask(row: JoinedRow, source: ContextRow | undefined, now: number): Task {
  const isHeldBack = (row.held_until ?? 0) > now;
  return {
    id: row.id,
    title: row.title,
    description: row.description,
    status: row.status,
    statusReason: row.status_reason,
    score: row.score,
    parentId: row.parent_id,
    createdAt: iso(row.created_at),
    updatedAt: iso(row.updated_at),
    completedAt: iso(row.completed_at),
    blockedBy: row.blocked_by?.split("\n").sort() ?? [],
    blocks: row.blocks?.split("\n").sort() ?? [],
    children: row.children?.split("\n") ?? [],
    isReady: isWorkable(row.status) && row.open_blockers === 0 && !isHeldBack,
    groupContext: row.group_context,
    effectiveGroupContext: source?.group_context ?? null,
    effectiveGroupContextSourceTaskId: source?.id ?? null,
    labels: row.labels?.split("\n").sort() ?? [],
    metadata: JSON.parse(row.metadata),
    claimedBy: row.claimed_by,
    attempts: row.attempts,
    retryAt: iso(row.retry_at),
    notBefore: iso(row.not_before),
    heldUntil: isHeldBack ? iso(row.held_until) : null,
    due: iso(row.due),
    agent: row.agent,
    verify: row.verify,
    summary: row.summary,
    resultSchema: JSON.parse(row.result_schema ?? "null"),
    result: JSON.parse(row.result ?? "null"),
  };
}
