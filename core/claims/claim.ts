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
}

export async function findClaim(db: Db, taskId: string): Promise<ClaimRow | undefined> {
  return db.get<ClaimRow>("SELECT * FROM claims WHERE task_id = :taskId", { taskId });
}

/** Claims a task by hand. It is known to be open, and free or offered to this worker. */
export async function acquireClaim(db: Db, taskId: string, claimant: Claimant): Promise<ClaimRow> {
  const { workerId, leaseMs } = claimant;
  await dropOffers(db, [taskId]);
  await acquireClaims(db, [{ taskId, workerId, runId: null }], leaseMs);
  // A run's own start and end stand for its claim in the log.
  await appendEvent(db, "claim.acquired", { taskId, content: workerId, metadata: { leaseMs } });
  return (await findClaim(db, taskId)) as ClaimRow;
}

/** Claims tasks that are known to be open and free, which makes them active. */
export async function acquireClaims(
  db: Db,
  wanted: ReadonlyArray<Pick<Claim, "taskId" | "workerId" | "runId">>,
  leaseMs: number,
): Promise<void> {
  await db.insert(
    "claims",
    wanted.map(({ taskId, workerId, runId }) => ({
      task_id: taskId,
      worker_id: workerId,
      run_id: runId,
      claimed_at: db.now,
      lease_expires_at: db.now + Math.ceil(leaseMs),
    })),
  );
  await db.update(
    "tasks",
    wanted.map(({ taskId, runId }) => ({
      id: taskId,
      status: "active",
      status_reason: null,
      retry_at: null,
      run_id: runId,
      updated_at: db.now,
    })),
  );
}

export async function dropOffers(db: Db, taskIds: readonly string[]): Promise<void> {
  await db.run("DELETE FROM claims WHERE task_id IN :taskIds AND is_offer = 1", { taskIds });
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
