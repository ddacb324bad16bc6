import { setTimeout as sleep } from "node:timers/promises";
import type { Caller } from "../caller.js";
import { column } from "../store/rows.js";
import { DAY } from "../time.js";
import type { Workspace } from "../workspace.js";
import { ARTIFACTS, EVENTS, OUTPUTS, RUNS, type Rule, SUPERVISORS } from "./rules.js";

/** SQLite has no queue for its lock, so this is as long as a waiting writer sleeps between tries. */
const PAUSE_MS = 25;

/** How many of each went from the database. */
export interface PrunedRecords {
  runs: number;
  /** Spans, metrics and log lines. The events of history stay. */
  events: number;
  /** Swarms and coordinators that have ended, with their workers. */
  supervisors: number;
  /** The runs whose output it held for other hosts. */
  outputs: number;
  artifacts: number;
}

/** Removes old rows, a batch to a transaction. Stopped at any point, it has lost nothing that is to be kept. */
export async function pruneRecords(
  workspace: Workspace,
  caller: Caller,
  { filesMs, recordsMs, dryRun }: { filesMs: number; recordsMs: number; dryRun: boolean },
): Promise<PrunedRecords> {
  const now = await workspace.read(caller, async (db) => db.now);

  async function apply<Id extends string | number>(rule: Rule<Id>, ageMs: number): Promise<number> {
    if (ageMs > now) return 0;
    const times = { before: Math.floor(now - ageMs), longBefore: Math.floor(now - Math.max(ageMs, DAY)) };
    const select = `SELECT id FROM ${rule.table} WHERE ${rule.condition}`;

    let total = 0;
    for (let after: Id | undefined; ; ) {
      // The search may be long, so it is done outside the lock. Under it, only what was found is looked at again.
      const search = `${select} ${after === undefined ? "" : "AND id > :after"} ORDER BY id LIMIT ${rule.batch}`;
      const found = await workspace.read(caller, (db) =>
        column<Id>(db, search, { ...times, after: after ?? null }),
      );
      after = found.at(-1);
      if (after === undefined) return total;
      if (dryRun) {
        total += found.length;
        continue;
      }

      total += await workspace.write(caller, async (db) => {
        const ids = await column<Id>(db, `${select} AND id IN :found`, { ...times, found });
        await rule.remove(db, ids);
        return ids.length;
      });
      await sleep(PAUSE_MS);
    }
  }

  return {
    outputs: await apply(OUTPUTS, filesMs),
    runs: await apply(RUNS, recordsMs),
    artifacts: await apply(ARTIFACTS, recordsMs),
    events: await apply(EVENTS, recordsMs),
    supervisors: await apply(SUPERVISORS, recordsMs),
  };
}
