import { AWAITS_REVIEWER } from "../changes/change.js";
import { linkedTasks } from "../pins/gating.js";
import { IS_OPEN_CHANGE, IS_PICKABLE } from "../store/schema.js";
import type { Db, Params } from "../store/store.js";
import { refreshChains } from "../tasks/chains.js";
import { labelFilter } from "../tasks/labels.js";
import { isOpenSql, type TaskRow } from "../tasks/task.js";
import { MINUTE } from "../time.js";
import { together } from "../together.js";
import { expireClaims } from "./by-hand.js";

const FREE = "open_blockers = 0 AND open_children = 0 AND gated = 0 AND held = 0 AND run_id IS NULL";
/** The condition of the index tasks_runnable, less the waits for a time. */
export const UNHINDERED = `${IS_PICKABLE} AND ${FREE}`;
export const IS_RUNNABLE = `${UNHINDERED} AND retry_at IS NULL AND held_until IS NULL`;
/** A swarm that drains waits for a task that is held back only if that ends by `:soon`. */
const MAY_START_SOON = "coalesce(held_until, 0) <= :soon";
const HAS_FINISHED_WORK = `EXISTS (SELECT 1 FROM changes WHERE task_id = tasks.id AND ${IS_OPEN_CHANGE} AND state <> 'draft')`;
const HAS_PAUSED_REVIEWER = `EXISTS (SELECT 1 FROM changes WHERE task_id = tasks.id AND ${IS_OPEN_CHANGE}
  AND state <> 'draft' AND ${AWAITS_REVIEWER} AND reviewer IN :agents)`;
const HAS_CANCELLED_BLOCKER = `EXISTS (SELECT 1 FROM links own JOIN tasks blocker ON blocker.id = own.blocker_id
  WHERE own.task_id = tasks.id AND blocker.status = 'cancelled')`;

/** Which tasks a picker takes. */
export interface Scope {
  labels?: readonly string[];
  /** Only this one, and only for as long as it has finished work to land. */
  approvedTask?: string;
}

export interface PickFilter extends Scope {
  /** Leaves out tasks for these agents. A task that names none is for `agent`; with no `agent`, only reviewers count. */
  except?: { agents: readonly string[]; agent?: string };
}

export type Candidate = Pick<TaskRow, "id" | "agent" | "attempts" | "updated_at">;

/** Applies what has come about through the passing of time. Call it once before picking. */
export async function applyElapsedTime(db: Db): Promise<void> {
  await expireClaims(db);
  await together([
    db.run("UPDATE tasks SET retry_at = NULL WHERE retry_at <= :now", { now: db.now }),
    db.run("UPDATE tasks SET held_until = NULL WHERE held_until <= :now", { now: db.now }),
  ]);
  await refreshChains(db);
}

/** The best runnable tasks: by score, then by the longest chain waiting, then by age. */
export async function pickTasks(db: Db, filter: PickFilter, limit: number): Promise<Candidate[]> {
  const scoped = await scopeFilter(db, filter);
  const { agents = [], agent = "" } = filter.except ?? {};
  return db.all<Candidate>(
    `SELECT id, agent, attempts, updated_at FROM tasks
     WHERE ${IS_RUNNABLE} AND ${scoped.sql}
       ${agents.length > 0 ? `AND (:agent = '' OR NOT (coalesce(agent, :agent) IN :agents) OR ${HAS_FINISHED_WORK}) AND NOT ${HAS_PAUSED_REVIEWER}` : ""}
     ORDER BY score DESC, chain DESC, created_at, seq LIMIT :limit FOR UPDATE SKIP LOCKED`,
    { ...scoped.params, agents, agent, limit },
  );
}

/** The tasks that have been handed off to any of these workers, and can be started. They come before others. */
export async function offeredTasks(
  db: Db,
  workers: readonly string[],
): Promise<Array<Candidate & { worker_id: string }>> {
  return db.all(
    `SELECT id, agent, attempts, updated_at, worker_id
     FROM (SELECT task_id, worker_id FROM claims WHERE is_offer = 1 AND worker_id IN :workers) AS offers
     CROSS JOIN tasks WHERE id = task_id AND ${FREE} AND held_until IS NULL ORDER BY score DESC`,
    { workers },
  );
}

/** The next time at which something may become runnable with no change to announce it. */
export async function nextDueAt(db: Db): Promise<number | null> {
  const row = await db.get<{ at: number | null }>(
    `SELECT min(at) AS at FROM (
       SELECT min(retry_at) AS at FROM tasks WHERE retry_at IS NOT NULL
       UNION ALL SELECT min(held_until) FROM tasks WHERE held_until IS NOT NULL
       UNION ALL SELECT min(lease_expires_at) FROM claims WHERE run_id IS NULL
       UNION ALL SELECT min(resume_at) FROM pauses WHERE resume_at > :now
     ) AS times`,
    { now: db.now },
  );
  return row?.at ?? null;
}

/** Whether a task in the scope is runnable, or only waits out a retry delay or the last minute of being held back. */
export async function hasRunnable(db: Db, scope: Scope): Promise<boolean> {
  return (
    (await hasTask(db, scope, IS_RUNNABLE)) ||
    (await hasTask(db, scope, `${UNHINDERED} AND retry_at IS NOT NULL AND ${MAY_START_SOON}`)) ||
    hasTask(db, scope, `${UNHINDERED} AND held_until <= :soon`)
  );
}

/** Whether a task in the scope is runnable, or may become so without a person. */
export async function moreMayCome(db: Db, scope: Scope): Promise<boolean> {
  if (await hasRunnable(db, scope)) return true;

  // A claim made by hand counts when its lease is about to lapse, or when other work hangs on it.
  const isBusyElsewhere = await db.get(
    `SELECT 1 FROM runs WHERE status = 'running' AND supervisor_id IS NOT NULL
     UNION ALL
     SELECT 1 FROM claims
     WHERE lease_expires_at < :soon OR EXISTS (
       SELECT 1 FROM links JOIN tasks ON tasks.id = links.task_id
       WHERE blocker_id = claims.task_id AND ${isOpenSql()} AND ${MAY_START_SOON} AND NOT ${HAS_CANCELLED_BLOCKER})
     LIMIT 1`,
    { soon: db.now + MINUTE },
  );
  return (
    isBusyElsewhere !== undefined &&
    hasTask(
      db,
      scope,
      `${isOpenSql()} AND status NOT IN ('review', 'needs_review') AND ${MAY_START_SOON} AND NOT ${HAS_CANCELLED_BLOCKER}`,
    )
  );
}

/** Whether some supervisor has failed to renew a lease, and may be gone. */
export async function hasLapsedRun(db: Db): Promise<boolean> {
  const sql = "SELECT 1 FROM claims WHERE run_id IS NOT NULL AND lease_expires_at <= :now LIMIT 1";
  return (await db.get(sql, { now: db.now })) !== undefined;
}

async function hasTask(db: Db, scope: Scope, condition: string): Promise<boolean> {
  const { sql, params } = await scopeFilter(db, scope);
  const query = `SELECT 1 FROM tasks WHERE ${condition} AND ${sql} LIMIT 1`;
  return (await db.get(query, { ...params, soon: db.now + MINUTE })) !== undefined;
}

async function scopeFilter(
  db: Db,
  { labels, approvedTask }: Scope,
): Promise<{ sql: string; params: Params }> {
  if (approvedTask) return { sql: `id = :approvedTask AND ${HAS_FINISHED_WORK}`, params: { approvedTask } };

  const { sql, params } = labelFilter(labels);
  const linked = [...(await linkedTasks(db)).keys()];
  return linked.length > 0
    ? { sql: `${sql} AND NOT (id IN :linked)`, params: { ...params, linked } }
    : { sql, params };
}
