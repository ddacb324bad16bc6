import { join } from "node:path";
import Database from "better-sqlite3";
import { runWorker, TxClient } from "../index.js";
import { graphOf, projectOf } from "./fixtures.js";
import { CLI, type Comparison, medians, timeNode } from "./measure.js";

const [TASKS, RUNS, NEW_RUNS] = [100_000, 300_000, 200];

/** The report after a night's work in an old project: with nearly all of its tasks done, and with nearly all open. */
export async function report(folder: string): Promise<Comparison[]> {
  const comparisons: Comparison[] = [];
  for (const done of [TASKS - 1000, 1000]) {
    const tasks = graphOf(TASKS).map((task, at) => ({ ...task, status: at < done ? "done" : "backlog" }));
    const cwd = projectOf(join(folder, `${done}`), tasks);
    await addHistory(join(cwd, ".tx/tasks.db"));

    const [ready = 0, measured = 0] = await medians(31, [
      () => timeNode([CLI, "ready"], cwd),
      () => timeNode([CLI, "report"], cwd),
    ]);
    const work = `tx report, ${TASKS} tasks of which ${done} were done, ${RUNS} runs of which ${NEW_RUNS} are new`;
    comparisons.push({ work, measured, baseline: "tx ready", baselineMeasured: ready, unit: "ms", limit: 2 });
  }
  return comparisons;
}

/** The old runs are written straight to the file. The new ones are real, and one in twenty fails. */
async function addHistory(dbPath: string): Promise<void> {
  new Database(dbPath)
    .exec(`
      WITH RECURSIVE numbers (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers WHERE n < ${RUNS - NEW_RUNS})
      INSERT INTO runs (id, task_id, agent, status, reason, started_at, ended_at, last_activity_at, cost_usd)
      SELECT printf('run-%012x', n), id, 'old', 'failed', 'exit', n, n, n, 0.1
      FROM numbers JOIN tasks ON seq = n % ${TASKS} + 1;
      INSERT INTO events (at, type, actor, task_id, run_id) SELECT ended_at, 'run.ended', 'system', task_id, id FROM runs`)
    .close();

  const tx = new TxClient({ dbPath });
  await tx.markSeen({ until: new Date().toISOString() });
  let runs = 0;
  const execute = async () =>
    ++runs % 20 === 0 ? { success: false, error: "no\nError: it broke" } : { success: true };
  await runWorker({ dbPath, execute, drain: true, maxAttempts: 1, maxRuns: NEW_RUNS });
  const { usage } = await tx.report();
  await tx.close();
  if (usage.runs !== NEW_RUNS) throw new Error(`the report covers ${usage.runs} runs`);
}
