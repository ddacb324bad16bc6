import type { Db } from "../store/store.js";

// Supervisors take turns to land on a branch. The lock is held by a run while the target is being moved, and
// goes when that run is settled, so it needs no lease of its own.

export async function takeLandingLock(db: Db, target: string, runId: string): Promise<boolean> {
  const sql = "INSERT INTO landing_locks (target, run_id) VALUES (:target, :runId) ON CONFLICT DO NOTHING";
  return (await db.run(sql, { target, runId })) > 0;
}

export async function releaseLandingLocks(db: Db, runIds: readonly string[]): Promise<void> {
  await db.run("DELETE FROM landing_locks WHERE run_id IN :runIds", { runIds });
}
