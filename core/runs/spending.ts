import type { Db, Params } from "../store/store.js";
import { DAY, HOUR, iso } from "../time.js";
import { addUsage, UNKNOWN_USAGE, type Usage } from "../usage.js";
import { EVERY_RUN } from "./pruned.js";

/** The sum of what some runs are known to have used. */
export interface UsageTotal extends Usage {
  runs: number;
  /** How many of them have no known cost, and so are missing from `costUsd`. */
  runsWithUnknownCost: number;
}

export interface UsageReport {
  total: UsageTotal;
  byTask: Array<{ taskId: string | null; title: string | null } & UsageTotal>;
  byAgent: Array<{ agent: string } & UsageTotal>;
  /** By the day in UTC on which each run started. */
  byDay: Array<{ day: string } & UsageTotal>;
}

const USAGE = `sum(input_tokens) AS "inputTokens", sum(output_tokens) AS "outputTokens",
  sum(cached_tokens) AS "cachedTokens", sum(cost_usd) AS "costUsd"`;
const SUMS = `count(*) AS runs, count(*) - count(cost_usd) AS "runsWithUnknownCost", ${USAGE}`;
const DEAREST_FIRST = "ORDER BY coalesce(sum(cost_usd), 0) DESC, count(*) DESC";

export async function reportUsage(db: Db, hours?: number): Promise<UsageReport> {
  const since = hours ? db.now - hours * HOUR : 0;
  const [total] = await totals(db, since, "", "");
  const days = await usageByPeriod(db, DAY, since);
  return {
    total: total as UsageTotal,
    byTask: await totals(
      db,
      since,
      'task_id AS "taskId", title,',
      `GROUP BY 1, 2 ${DEAREST_FIRST}, 1 NULLS FIRST`,
    ),
    byAgent: await totals(db, since, "runs.agent,", `GROUP BY 1 ${DEAREST_FIRST}, 1`),
    byDay: [...days].map(([start, used]) => ({ day: iso(start).slice(0, 10), ...used })),
  };
}

/** What the runs that began in each hour, day or the like have used, by when that starts. The latest is first. */
export async function usageByPeriod(
  db: Db,
  lengthMs: number,
  since: number,
): Promise<Map<number, UsageTotal>> {
  const rows = await totals<{ period: number }>(
    db,
    since,
    `started_at / ${lengthMs} AS period,`,
    "GROUP BY 1 ORDER BY 1 DESC",
  );
  return new Map(rows.map(({ period, ...used }) => [period * lengthMs, used]));
}

async function totals<Keys>(
  db: Db,
  since: number,
  keys: string,
  rest: string,
): Promise<Array<Keys & UsageTotal>> {
  const rows = await db.all<Keys & UsageTotal>(
    `SELECT ${keys} ${SUMS} FROM ${EVERY_RUN} LEFT JOIN tasks ON tasks.id = task_id WHERE started_at >= :since ${rest}`,
    { since },
  );
  return rows.map((row) => ({ ...row, ...addUsage(row, UNKNOWN_USAGE) }));
}

/** What some swarms' runs have used, finished or not. */
export function usageOfSwarms(
  db: Db,
  swarms: ReadonlyArray<{ id: string; startedAt: string }>,
): Promise<Usage> {
  return usageWhere(db, "started_at >= :since AND supervisor_id IN :ids", {
    ids: swarms.map(({ id }) => id),
    since: Math.min(db.now, ...swarms.map(({ startedAt }) => Date.parse(startedAt))),
  });
}

/** What all swarms have ever used. */
export function usageOfAllSwarms(db: Db): Promise<Usage> {
  return usageWhere(db, "supervisor_id IS NOT NULL");
}

export function usageOfTask(db: Db, taskId: string): Promise<Usage> {
  return usageWhere(db, "task_id = :taskId", { taskId });
}

async function usageWhere(db: Db, condition: string, params?: Params): Promise<Usage> {
  const sum = await db.get<Usage>(`SELECT ${USAGE} FROM ${EVERY_RUN} WHERE ${condition}`, params);
  return addUsage(sum as Usage, UNKNOWN_USAGE);
}
