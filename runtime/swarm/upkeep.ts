import { isOutage, messageOf } from "../../core/errors.js";
import { factColumns } from "../../core/runs/run.js";
import type { Db } from "../../core/store/store.js";
import { endProbes } from "../../core/swarms/pauses.js";
import { autoExport } from "../../core/sync/automatic.js";
import { RequestFollower } from "../landing/requests/follow.js";
import { copyOutputs } from "../run/copy-out.js";
import type { LiveRun } from "../run/live-run.js";
import { deliverNotices } from "../supervisor/notify.js";
import type { Supervision } from "../supervisor/supervision.js";
import { Lease } from "./lease.js";
import { clearUp } from "./presence.js";

const HEARTBEAT_MS = 500;
const NOTIFY_MS = 500;
const EXPORT_MS = 1000;
const REQUESTS_MS = 1000;
const COPY_MS = 2000;
const CENSUS_MS = 1000;
/** With a limit on memory, of which a program can take a gigabyte in a second. */
const WEIGHING_MS = 200;
/** Often enough to notice a dead supervisor within five seconds. */
const RECONCILE_MS = 2000;

/** Starts a supervisor's standing duties. Returns the way to end them. */
export function startUpkeep(
  supervision: Supervision,
  runs: ReadonlySet<LiveRun>,
  lease = new Lease(supervision, runs),
  requests = new RequestFollower(supervision),
): () => Promise<void> {
  const saved = new WeakMap<LiveRun, number>();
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
          if (isOutage(error) && error.code === "unreachable") supervision.trouble("database", error.message);
          else if (messageOf(error) !== lastComplaint) supervision.notice(messageOf(error), "warning");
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
    every(Math.min(HEARTBEAT_MS, supervision.tickMs * 2), () => recordHeartbeats(supervision, runs, saved)),
    every(supervision.tickMs, () => lease.keep()),
    every(COPY_MS, () => copyOutputs(supervision, [...runs])),
    every(NOTIFY_MS, () => notifyFor(supervision)),
    every(EXPORT_MS, () => autoExport(supervision.workspace)),
    every(supervision.settings.maxMemory ? WEIGHING_MS : CENSUS_MS, () => supervision.census()),
    every(REQUESTS_MS, () => requests.poll()),
    every(RECONCILE_MS, () => clearUp(supervision)),
  ];

  return async () => {
    for (const timer of timers) clearInterval(timer);
    requests.close();
    await Promise.all([...pending, lease.release()]);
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
      run.cue("tick");
    } catch (error) {
      // A run that cannot be watched has no deadlines, so it must not go on.
      run.stop.request({ reason: "setup_failed", message: `tx could not watch it: ${messageOf(error)}` });
    }
  }
}

/** Saves what has been learnt about all runs in one commit, and lifts the pause of a probe that was answered. */
async function recordHeartbeats(
  supervision: Supervision,
  runs: ReadonlySet<LiveRun>,
  saved: WeakMap<LiveRun, number>,
): Promise<void> {
  const changed = [...runs].filter((run) => run.record.version !== (saved.get(run) ?? 0));
  if (changed.length === 0) return;
  for (const run of changed) saved.set(run, run.record.version);

  const beat = (db: Db): Promise<void> => {
    const rows = changed.map((run) => ({
      ...factColumns(run.record.facts),
      id: run.id,
      heartbeat_at: db.now,
    }));
    return db.update("runs", rows, "runs.status = 'running'");
  };
  await supervision.writeAside(beat).catch((error: unknown) => {
    for (const run of changed) saved.delete(run);
    if (!isOutage(error)) throw error;
  });

  const answered = changed.filter((run) => run.assignment.isProbe && run.record.wasAnswered);
  const probes = answered.map(({ id }) => ({ runId: id, wasAnswered: true }));
  if (probes.length > 0) await supervision.write((db) => endProbes(db, probes));
}
