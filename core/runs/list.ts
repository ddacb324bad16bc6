import { UNLIMITED } from "../store/rows.js";
import type { Db } from "../store/store.js";
import { HOUR } from "../time.js";
import type { RunStatus } from "./outcome.js";
import { EVERY_RUN } from "./pruned.js";
import { type Run, type RunRow, toRun } from "./run.js";

export interface RunFilter {
  taskId?: string;
  agent?: string;
  status?: readonly RunStatus[];
  /** Only runs that were going at some time in the last so many hours. */
  hours?: number;
  limit?: number;
  /** The `nextCursor` of the page before. */
  cursor?: string;
}

/** Runs, newest first. */
export interface RunPage {
  runs: Run[];
  nextCursor: string | null;
  hasMore: boolean;
  total: number;
  /** The titles of their tasks, by id. */
  titles: Record<string, string>;
}

export async function listRuns(db: Db, filter: RunFilter): Promise<RunPage> {
  const conditions = ["1 = 1"];
  if (filter.taskId) conditions.push("task_id = :taskId");
  if (filter.agent) conditions.push("agent = :agent");
  if (filter.status?.length) conditions.push("status IN :status");
  if (filter.hours) conditions.push("coalesce(ended_at, :now) >= :since");

  const limit = filter.limit ?? UNLIMITED;
  const matching = `FROM runs WHERE ${conditions.join(" AND ")}`;
  const params = {
    taskId: filter.taskId ?? null,
    agent: filter.agent ?? null,
    status: filter.status ?? [],
    now: db.now,
    since: db.now - (filter.hours ?? 0) * HOUR,
    cursor: Number(filter.cursor ?? 0),
    limit: limit + 1,
  };
  const rows = await db.all<RunRow>(
    `SELECT * ${matching} ${filter.cursor ? `AND (started_at, seq) < (SELECT started_at, seq FROM ${EVERY_RUN} WHERE seq = :cursor)` : ""}
     ORDER BY started_at DESC, seq DESC LIMIT :limit`,
    params,
  );
  const counted = await db.get<{ total: number }>(`SELECT count(*) AS total ${matching}`, params);

  const titled = await db.all<{ id: string; title: string }>("SELECT id, title FROM tasks WHERE id IN :ids", {
    ids: rows.flatMap((row) => row.task_id ?? []),
  });

  const hasMore = rows.length > limit;
  return {
    runs: rows.slice(0, limit).map(toRun),
    nextCursor: hasMore ? String(rows[limit - 1]?.seq) : null,
    hasMore,
    total: counted?.total ?? 0,
    titles: Object.fromEntries(titled.map(({ id, title }) => [id, title])),
  };
}

/** Oldest first, less those of any supervisors that are named. */
export async function runningRuns(db: Db, except: readonly string[] = []): Promise<RunRow[]> {
  const rows = await db.all<RunRow>(
    "SELECT * FROM runs WHERE status = 'running' AND NOT (coalesce(supervisor_id, '') IN :except)",
    { except },
  );
  return rows.sort((left, right) => left.seq - right.seq);
}

/** A task's last few ended runs, newest first. */
export async function earlierRuns(db: Db, taskId: string, limit = 20): Promise<RunRow[]> {
  return db.all<RunRow>(
    "SELECT * FROM runs WHERE task_id = :taskId AND ended_at IS NOT NULL ORDER BY started_at DESC, seq DESC LIMIT :limit",
    { taskId, limit },
  );
}

/** A running run, and for how long it has shown no progress. */
export interface StalledRun extends Run {
  idleSeconds: number;
}

export async function stalledRuns(db: Db, idleMs: number): Promise<StalledRun[]> {
  return (await runningRuns(db))
    .filter((run) => db.now - run.last_activity_at >= idleMs)
    .map((run) => ({ ...toRun(run), idleSeconds: (db.now - run.last_activity_at) / 1000 }));
}
