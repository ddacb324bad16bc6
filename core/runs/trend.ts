import type { Db } from "../store/store.js";
import { DAY, HOUR, iso } from "../time.js";
import { usageByPeriod } from "./spending.js";

/** Cost and progress over time. */
export interface Trend {
  by: "hour" | "day";
  /** Oldest first, with none left out. The last is the one under way. Days are those of UTC. */
  periods: Period[];
}

export interface Period {
  start: string;
  /** The runs that began in it, and what they are known to have cost. */
  runs: number;
  costUsd: number | null;
  /** The tasks that were completed in it, and are still done. */
  tasksDone: number;
}

const UNITS = { hour: { length: HOUR, usual: 24 }, day: { length: DAY, usual: 30 } };

export async function trendOf(db: Db, by: Trend["by"], amount = UNITS[by].usual): Promise<Trend> {
  const { length } = UNITS[by];
  const since = (Math.floor(db.now / length) - amount + 1) * length;

  const used = await usageByPeriod(db, length, since);
  const rows = await db.all<{ period: number; done: number }>(
    `SELECT completed_at / ${length} AS period, count(*) AS done FROM tasks WHERE completed_at >= :since GROUP BY 1`,
    { since },
  );
  const done = new Map(rows.map((row) => [row.period * length, row.done]));

  const starts = Array.from({ length: amount }, (_, index) => since + index * length);
  return {
    by,
    periods: starts.map((start) => ({
      start: iso(start),
      runs: used.get(start)?.runs ?? 0,
      costUsd: used.get(start)?.costUsd ?? null,
      tasksDone: done.get(start) ?? 0,
    })),
  };
}
