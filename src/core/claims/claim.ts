import { appendEvent } from "../events/events.js";
import { requestStop } from "../runs/fence.js";
import type { Db } from "../store/store.js";
import { iso } from "../time.js";

/** A worker's sole right to a task, for as long as its lease lasts. */
export interface Claim {
  id: number;
  taskId: string;
  workerId: string;
  /** The supervised run that holds it, or null for a claim made by hand. */
  runId: string | null;
  claimedAt: string;
  leaseExpiresAt: string;
  renewedCount: number;
  status: "active" | "released";
}

export interface ClaimRow {
  id: number;
  task_id: string;
  worker_id: string;
  run_id: string | null;
  claimed_at: number;
  lease_expires_at: number;
  renewed_count: number;
  is_offer: number;
}

export interface Claimant {
  workerId: string;
  leaseMs: number;
  runId?: string;
}

export async function findClaim(db: Db, taskId: string): Promise<ClaimRow | undefined> {
  return db.get<ClaimRow>("SELECT * FROM claims WHERE task_id = :taskId", { taskId });
}

/** Claims a task that is known to be open, and free or offered to this worker, which makes it active. */
export async function acquireClaim(db: Db, taskId: string, claimant: Claimant): Promise<ClaimRow> {
  const { workerId, leaseMs, runId = null } = claimant;
  const claim = await db.get<ClaimRow>(
    `INSERT INTO claims (task_id, worker_id, run_id, claimed_at, lease_expires_at)
     VALUES (:taskId, :workerId, :runId, :now, :expiresAt)
     ON CONFLICT (task_id) DO UPDATE
     SET worker_id = :workerId, run_id = :runId, claimed_at = :now, lease_expires_at = :expiresAt, is_offer = 0
     WHERE claims.is_offer = 1
     RETURNING *`,
    { taskId, workerId, runId, now: db.now, expiresAt: db.now + Math.ceil(leaseMs) },
  );
  await db.run(
    `UPDATE tasks SET status = 'active', status_reason = NULL, retry_at = NULL, run_id = :runId, updated_at = :now
     WHERE id = :taskId`,
    { taskId, runId, now: db.now },
  );
  if (!claim) throw new Error(`${taskId} was picked while it was claimed`);
  // A run's own start and end stand for its claim in the log.
  if (!runId) await appendEvent(db, "claim.acquired", { taskId, content: workerId, metadata: { leaseMs } });
  return claim;
}

/** Ends whatever claim a task has, and tells its run to stop. The caller gives the task its next status. */
export async function revokeClaim(
  db: Db,
  taskId: string,
  why: string,
  type: "claim.released" | "claim.expired" = "claim.released",
): Promise<void> {
  const claim = await db.get<ClaimRow>("DELETE FROM claims WHERE task_id = :taskId RETURNING *", { taskId });
  if (!claim) return;

  await appendEvent(db, type, { taskId, runId: claim.run_id, content: claim.worker_id });
  if (claim.run_id) await requestStop(db, claim.run_id, { reason: "claim_lost", message: why });
}

export function toClaim(row: ClaimRow, status: Claim["status"] = "active"): Claim {
  return {
    id: row.id,
    taskId: row.task_id,
    workerId: row.worker_id,
    runId: row.run_id,
    claimedAt: iso(row.claimed_at),
    leaseExpiresAt: iso(row.lease_expires_at),
    renewedCount: row.renewed_count,
    status,
  };
}
