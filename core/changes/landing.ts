import { findRunRow } from "../runs/run.js";
import type { Db } from "../store/store.js";
import { findTaskRow } from "../tasks/read.js";
import { awaitsApproval, awaitsReviewer, type ChangeRow, moveChange, openChangeOf } from "./change.js";
import { releaseLandingLocks, takeLandingLock } from "./lock.js";

/** A change that is about to land, by the run that holds its task. */
export interface Intent {
  runId: string;
  taskId: string;
  /** The commit that the target will have it in. */
  commit: string;
}

/** Why one change of a batch may not land after all. */
export type Objection = { runId: string } & (
  | { kind: "stopped" | "blocked" | "unapproved" }
  | { kind: "unchecked"; check: string }
);

/**
 * Records that the target is about to be moved to a batch, and takes the lock on it. All that a person may
 * have changed while the batch was checked is read again first. With any objection, nothing is written.
 */
export async function beginLanding(
  db: Db,
  target: string,
  intents: readonly Intent[],
  checked: { tree: string | null; checks: readonly string[] },
): Promise<Objection[] | "locked"> {
  const objections: Objection[] = [];
  const changes: ChangeRow[] = [];
  for (const { runId, taskId } of intents) {
    const [run, task, change] = [
      await findRunRow(db, runId),
      await findTaskRow(db, taskId),
      await openChangeOf(db, taskId),
    ];
    const isOwn = run?.status === "running" && !run.stop_reason && task?.run_id === runId;

    if (!isOwn || !change || !["queued", "submitted"].includes(change.state))
      objections.push({ runId, kind: "stopped" });
    else if (task.open_blockers > 0) objections.push({ runId, kind: "blocked" });
    else if (awaitsApproval(change) || awaitsReviewer(change)) objections.push({ runId, kind: "unapproved" });
    else if (task.verify && !checked.checks.includes(task.verify))
      objections.push({ runId, kind: "unchecked", check: task.verify });
    else changes.push(change);
  }
  if (objections.length > 0) return objections;
  if (!(await takeLandingLock(db, target, intents[0]?.runId ?? ""))) return "locked";

  for (const [index, change] of changes.entries()) {
    await moveChange(db, await moveChange(db, change, "queued"), "landing", {
      landing_run_id: intents[0]?.runId,
      landing_commit: intents[index]?.commit,
      checked_tree: checked.tree,
      checks: JSON.stringify(checked.checks),
    });
  }
  return [];
}

/** Gives up the lock. A batch that did not land goes back to the queue; one that did waits to be settled. */
export async function endLanding(db: Db, intents: readonly Intent[], hasLanded: boolean): Promise<void> {
  await releaseLandingLocks(
    db,
    intents.map(({ runId }) => runId),
  );
  if (!hasLanded) await setWaiting(db, intents, "landing", "queued");
}

/** Moves the changes that some runs still hold into the queue, or out of it while they wait for something else. */
export async function setWaiting(
  db: Db,
  holders: ReadonlyArray<Pick<Intent, "runId" | "taskId">>,
  from: "landing" | "queued" | "submitted",
  to: "queued" | "submitted",
): Promise<void> {
  for (const { runId, taskId } of holders) {
    const change = await openChangeOf(db, taskId);
    if (change?.state === from && (await findTaskRow(db, taskId))?.run_id === runId)
      await moveChange(db, change, to);
  }
}

/**
 * The supervisor whose change has waited longest for a target. Checking while it is another's turn would be
 * in vain, since that one is about to move the target.
 */
export async function whoseTurn(
  db: Db,
  { branch, remote }: { branch: string; remote?: string },
  host: string,
): Promise<string | undefined> {
  const row = await db.get<{ supervisor_id: string }>(
    `SELECT supervisor_id FROM claims
     JOIN runs ON runs.id = claims.run_id
     JOIN changes ON changes.task_id = claims.task_id AND state <> 'landed' AND state <> 'dropped'
     WHERE state IN ('queued', 'landing') AND target = :branch AND lease_expires_at > :now
       AND ${remote ? "remote IS NOT NULL" : "remote IS NULL AND host = :host"}
     ORDER BY submitted_at, changes.id LIMIT 1`,
    { branch, host, now: db.now },
  );
  return row?.supervisor_id;
}

/** Whether a commit is one that a swarm of this project landed. */
export async function wasLanded(db: Db, commit: string): Promise<boolean> {
  const sql = `SELECT 1 FROM (SELECT landing_commit FROM changes ORDER BY id DESC LIMIT 2000) AS recent
    WHERE landing_commit = :commit`;
  return (await db.get(sql, { commit })) !== undefined;
}

export function lastLanded(db: Db, taskId: string): Promise<ChangeRow | undefined> {
  const sql = "SELECT * FROM changes WHERE task_id = :taskId AND state = 'landed' ORDER BY id DESC LIMIT 1";
  return db.get(sql, { taskId });
}
