import { messageOf } from "../../core/errors.js";
import { recordFacts } from "../../core/runs/run.js";
import { endProbe } from "../../core/swarms/pauses.js";
import { renewLeases } from "../../core/swarms/supervisors.js";
import { autoExport } from "../../core/sync/automatic.js";
import type { LiveRun } from "../live-run.js";
import { deliverNotices } from "../notify.js";
import type { Supervision } from "../supervision.js";
import { clearUp } from "./presence.js";

const HEARTBEAT_MS = 500;
const NOTIFY_MS = 500;
const EXPORT_MS = 1000;
const CENSUS_MS = 1000;
/** Often enough to notice a dead supervisor within five seconds. */
const RECONCILE_MS = 2000;

/** Starts a supervisor's standing duties. Returns the way to end them. */
export function startUpkeep(supervision: Supervision, runs: ReadonlySet<LiveRun>): () => Promise<void> {
  const { settings } = supervision;
  const pending = new Set<Promise<unknown>>();

  /** A duty is not begun again while it is still going, and its failure stops no other. */
  const every = (intervalMs: number, duty: () => unknown): ReturnType<typeof setInterval> => {
    let isGoing = false;
    let lastComplaint = "";
    return setInterval(() => {
      if (isGoing) return;
      isGoing = true;
      const going = (async () => duty())()
        .catch((error: unknown) => {
          if (messageOf(error) !== lastComplaint) supervision.notice(messageOf(error), "warning");
          lastComplaint = messageOf(error);
        })
        .finally(() => {
          isGoing = false;
          pending.delete(going);
        });
      pending.add(going);
    }, intervalMs);
  };

  const timers = [
    every(supervision.tickMs, () => tick(supervision, runs)),
    every(Math.min(HEARTBEAT_MS, supervision.tickMs * 2), () => recordHeartbeats(supervision, runs)),
    every(settings.leaseMs / 3, () =>
      supervision.write((db) => renewLeases(db, supervision.id, settings.leaseMs)),
    ),
    every(NOTIFY_MS, () => notifyFor(supervision)),
    every(EXPORT_MS, () => autoExport(supervision.workspace)),
    every(CENSUS_MS, () => supervision.census()),
    every(RECONCILE_MS, () => clearUp(supervision)),
  ];

  return async () => {
    for (const timer of timers) clearInterval(timer);
    await Promise.all(pending);
    await Promise.allSettled([notifyFor(supervision), autoExport(supervision.workspace)]);
  };
}

async function notifyFor(supervision: Supervision): Promise<void> {
  const failures = await deliverNotices(supervision.workspace, supervision.settings.notify);
  for (const failure of failures) supervision.notice(failure, "warning");
}

function tick(supervision: Supervision, runs: ReadonlySet<LiveRun>): void {
  supervision.clock.now();
  for (const run of runs) {
    try {
      run.onTick?.();
    } catch (error) {
      // A run that cannot be watched has no deadlines, so it must not go on.
      run.stop({ reason: "setup_failed", message: `tx could not watch it: ${messageOf(error)}` });
    }
  }
}

/** Saves what has been learnt about all runs in one commit, and lifts the pause of a probe that was answered. */
async function recordHeartbeats(supervision: Supervision, runs: ReadonlySet<LiveRun>): Promise<void> {
  const changed = [...runs].filter((run) => run.hasNews);
  if (changed.length === 0) return;
  for (const run of changed) run.hasNews = false;

  await supervision.write(async (db) => {
    for (const run of changed) {
      await recordFacts(db, run.id, { ...run.facts, heartbeatAt: db.now });
      if (run.assignment.isProbe && run.wasAnswered) await endProbe(db, run.id, true);
    }
  });
}
