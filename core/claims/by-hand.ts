import { refuseRuns } from "../caller.js";
import { ConflictError, NotFoundError } from "../errors.js";
import { appendEvent } from "../events/events.js";
import { linkedTasks } from "../pins/gating.js";
import { column, updateRow } from "../store/rows.js";
import type { Db } from "../store/store.js";
import { explainHeldBack } from "../tasks/held-back.js";
import { getTaskRow } from "../tasks/read.js";
import { isClosed } from "../tasks/task.js";
import { txCommand } from "../text/commands.js";
import { iso, MINUTE } from "../time.js";
import {
  acquireClaim,
  type Claim,
  type Claimant,
  type ClaimRow,
  findClaim,
  revokeClaim,
  toClaim,
} from "./claim.js";

// Claims that a person or a script makes and renews, with no supervisor behind them.

export const DEFAULT_LEASE_MS = 30 * MINUTE;
const MAX_RENEWALS = 10;

export async function claimTask(db: Db, taskId: string, claimant: Claimant): Promise<Claim> {
  await expireClaims(db);
  const task = await getTaskRow(db, taskId);
  if (isClosed(task.status)) {
    throw new ConflictError(
      `${taskId} is ${task.status} and cannot be claimed`,
      `\`${txCommand("reset", [taskId])}\` reopens it`,
    );
  }
  const hold = await explainHeldBack(db, task);
  if (hold) {
    throw new ConflictError(
      `${taskId} ${hold.wording}, and cannot be claimed`,
      `\`${txCommand("update", [hold.sourceId], "--not-before ''")}\` lifts that`,
    );
  }
  if (
    task.status === "review" ||
    task.status === "needs_review" ||
    task.gated ||
    task.held ||
    (await linkedTasks(db)).has(taskId)
  ) {
    refuseRuns(db.caller, `claim ${taskId}, which is held back`);
  }

  const found = await findClaim(db, taskId);
  const held = found?.is_offer && found.worker_id === claimant.workerId ? undefined : found;
  if (held || task.run_id) {
    throw new ConflictError(
      held
        ? `${taskId} is already claimed by ${held.worker_id} until ${iso(held.lease_expires_at)}`
        : `${taskId} is already claimed by ${task.run_id}, which is being stopped`,
      "`tx claim --next` takes the best task that is free",
      "already_claimed",
    );
  }
  return toClaim(await acquireClaim(db, taskId, claimant));
}

export async function releaseClaim(db: Db, taskId: string, workerId: string): Promise<Claim> {
  const claim = await claimHeldBy(db, taskId, workerId);
  if (claim.run_id) refuseRuns(db.caller, "release a run's claim");

  await returnTask(db, taskId, "claim.released");
  return toClaim(claim, "released");
}

/** Starts the lease again, at the length given or else the default, but never shortens it. */
export async function renewClaim(db: Db, taskId: string, claimant: Claimant): Promise<Claim> {
  const claim = await claimHeldBy(db, taskId, claimant.workerId);
  if (claim.run_id) return toClaim(claim);

  if (claim.lease_expires_at <= db.now) {
    throw new ConflictError(
      `the lease on ${taskId} expired at ${iso(claim.lease_expires_at)}`,
      `claim it again with \`${txCommand("claim", [taskId, claim.worker_id])}\``,
      "claim_lost",
    );
  }
  if (claim.renewed_count >= MAX_RENEWALS) {
    throw new ConflictError(
      `the claim on ${taskId} has reached the limit of ${MAX_RENEWALS} renewals`,
      "release it and claim it again with a longer --lease",
    );
  }

  const renewed = await db.get<ClaimRow>(
    `UPDATE claims SET lease_expires_at = :expiresAt, renewed_count = renewed_count + 1
     WHERE id = :id RETURNING *`,
    { id: claim.id, expiresAt: Math.max(claim.lease_expires_at + 1, db.now + Math.ceil(claimant.leaseMs)) },
  );
  await appendEvent(db, "claim.renewed", { taskId, content: claim.worker_id });
  return toClaim(renewed as ClaimRow);
}

/** The tasks whose lease has run out. A run's lease is left to the coordinator, which can see its process. */
export async function lapsedClaims(db: Db): Promise<string[]> {
  return column(db, "SELECT task_id FROM claims WHERE run_id IS NULL AND lease_expires_at <= :now", {
    now: db.now,
  });
}

export async function expireClaims(db: Db): Promise<string[]> {
  const taskIds = await lapsedClaims(db);
  for (const taskId of taskIds) await returnTask(db, taskId, "claim.expired");
  return taskIds;
}

async function returnTask(db: Db, taskId: string, type: "claim.released" | "claim.expired"): Promise<void> {
  await revokeClaim(db, taskId, "its claim was released", type);
  await updateRow(db, "tasks", taskId, { status: "ready", updated_at: db.now });
}

async function claimHeldBy(db: Db, taskId: string, workerId: string): Promise<ClaimRow> {
  const claim = await findClaim(db, taskId);
  if (!claim) {
    throw new NotFoundError(
      `${taskId} has no active claim`,
      `claim it with \`${txCommand("claim", [taskId, workerId])}\``,
    );
  }
  if (claim.worker_id !== workerId) {
    throw new ConflictError(
      `${taskId} is claimed by ${claim.worker_id}, not by ${workerId}`,
      `name that worker, or take the task back with \`${txCommand("reset", [taskId])}\``,
      "already_claimed",
    );
  }
  return claim;
}
