import type { Db } from "../store/store.js";

// A pruned run has lost its record. What is left says whose it was, when it ran and what it used.

const COLUMNS = `seq, id, task_id, agent, supervisor_id, started_at, ended_at,
  input_tokens, output_tokens, cached_tokens, cost_usd`;

/** Stands for the table `runs` in a query that must take in the pruned ones too. */
export const EVERY_RUN = `(SELECT ${COLUMNS} FROM runs UNION ALL SELECT ${COLUMNS} FROM pruned_runs) AS runs`;

export async function isPruned(db: Db, id: string): Promise<boolean> {
  return (await db.get("SELECT 1 FROM pruned_runs WHERE id = :id", { id })) !== undefined;
}

export async function pruneRuns(db: Db, ids: readonly string[]): Promise<void> {
  await db.run(`INSERT INTO pruned_runs (${COLUMNS}) SELECT ${COLUMNS} FROM runs WHERE id IN :ids`, { ids });
  await db.run("DELETE FROM runs WHERE id IN :ids", { ids });
}
