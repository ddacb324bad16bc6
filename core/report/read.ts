import { refuseRuns } from "../caller.js";
import { readSetting, writeSetting } from "../store/settings.js";
import type { Db } from "../store/store.js";
import { listNearLimits } from "../swarms/near-limits.js";
import type { Supervisor } from "../swarms/supervisors.js";
import { iso, localTime } from "../time.js";
import type { Report } from "./report.js";
import { readStanding } from "./standing.js";
import { readStretch } from "./stretch.js";

const LAST_LOOK = "report.seen";

/** The stretch of the report that a person last looked at. */
interface Look {
  since: number;
  until: number;
}

/** By default since a person last looked. `swarms` are those that the store takes to be running. */
export async function readReport(db: Db, swarms: readonly Supervisor[], given?: number): Promise<Report> {
  const look = await readSetting<Look>(db, LAST_LOOK);
  const since = given ?? look?.until ?? null;
  const { landed, incidents, ...totals } = await readStretch(db, since ?? 0, swarms);
  const { waiting, failed, left } = await readStanding(db, swarms);
  for (const { agent, message, resetsAt } of await listNearLimits(db, since ?? 0)) {
    const reset = resetsAt ? `, until ${localTime(resetsAt).slice(0, -3)}` : "";
    incidents.push({
      kind: "limit",
      cause: `${agent} came near a limit: ${message}${reset}`,
      lines: [],
      count: 1,
      command: null,
    });
  }
  const times = { since: iso(since), until: iso(db.now), previousSince: iso(look?.since ?? null) };
  return { ...times, waiting, failed, landed, left, incidents, ...totals };
}

/** Has the next report start at a time. A look at no news does not displace the last one that had some. */
export async function markSeen(db: Db, time: number): Promise<{ until: string }> {
  refuseRuns(db.caller, "mark the report as read");
  const { since = 0, until: before = 0 } = (await readSetting<Look>(db, LAST_LOOK)) ?? {};
  const until = Math.max(before, Math.min(time, db.now));
  const last = await db.get<{ at: number }>(
    "SELECT at FROM events WHERE type = 'run.ended' ORDER BY id DESC LIMIT 1",
  );
  await writeSetting(db, LAST_LOOK, { since: last && last.at >= before ? before : since, until });
  return { until: iso(until) };
}
