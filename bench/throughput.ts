import { cpSync, rmSync } from "node:fs";
import { join } from "node:path";
import pg from "pg";
import { startPostgres } from "../scripts/postgres.js";
import { projectOf } from "./fixtures.js";
import { CLI, type Comparison, contender, medians, runNode } from "./measure.js";

const TASKS = 20_000;
const WORK = `runWorker, 32 at once, ${TASKS} no-op tasks with ${TASKS * 1.5} links`;

/** How many tasks a second a worker gets through, beside a plain job queue on the same SQLite. */
export async function throughput(folder: string): Promise<Comparison[]> {
  const seed = projectOf(join(folder, "seed"), TASKS);
  const scratch = join(folder, "scratch");
  const afresh = (name: string, file: string) => (): number => {
    rmSync(scratch, { recursive: true, force: true });
    cpSync(seed, scratch, { recursive: true });
    return rateOf(name, join(scratch, file), scratch);
  };

  const [shipped = 0, synced = 0, measured = 0] = await medians(3, [
    afresh("plainjob", "jobs.db"),
    afresh("plainjob, synced", "jobs.db"),
    afresh("tx", ".tx/tasks.db"),
  ]);
  const ours = { work: WORK, measured, unit: "a second", leastRatio: 1 };
  return [
    { ...ours, baseline: "plainjob", baselineMeasured: shipped },
    { ...ours, baseline: "plainjob with synchronous=FULL", baselineMeasured: synced },
  ];
}

/** The same on PostgreSQL with its default settings. Both queues are analysed once they are filled. */
export async function postgres(folder: string): Promise<Comparison[]> {
  const seed = projectOf(join(folder, "seed"), TASKS);
  const { url, close } = await startPostgres();
  const admin = new pg.Client(url);
  await admin.connect();

  const afresh = (name: string) => async (): Promise<number> => {
    await admin.query("DROP SCHEMA IF EXISTS tx, graphile_worker CASCADE");
    if (name === "tx") runNode([CLI, "db", "copy", ".tx/tasks.db", url], seed);
    await admin.query("VACUUM ANALYZE");
    await admin.query("CHECKPOINT");
    return rateOf(name, url, folder);
  };

  try {
    const [baselineMeasured = 0, measured = 0] = await medians(3, [afresh("graphile-worker"), afresh("tx")]);
    const work = `${WORK}, on PostgreSQL`;
    return [
      { work, measured, baseline: "graphile-worker", baselineMeasured, unit: "a second", leastRatio: 0.5 },
    ];
  } finally {
    await admin.end();
    await close();
  }
}

function rateOf(name: string, database: string, cwd: string): number {
  return (TASKS / Number(runNode([...contender("drain"), name, database, `${TASKS}`], cwd))) * 1000;
}
