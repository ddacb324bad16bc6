import { isFinished, openChangesOf } from "../changes/change.js";
import { runningRuns } from "../runs/list.js";
import { type Step, usageOf } from "../runs/run.js";
import { insertRow } from "../store/rows.js";
import type { Db } from "../store/store.js";
import { findTaskRow } from "../tasks/read.js";
import { iso } from "../time.js";
import { UNKNOWN_USAGE, type Usage } from "../usage.js";
import type { Supervisor } from "./supervisors.js";

/** One of a swarm's places for a run. */
export interface Worker {
  id: string;
  name: string;
  status: "idle" | "busy" | "paused" | "stopping" | "stopped" | "dead";
  supervisorId: string;
  host: string;
  /** The supervisor's. */
  pid: number;
  lastHeartbeatAt: string;
  taskId: string | null;
  taskTitle: string | null;
  runId: string | null;
  runStartedAt: string | null;
  step: Step | null;
  activity: string | null;
  /** What its agent is asking on the screen, while it waits there for a person. */
  dialog: string | null;
  attempt: number | null;
  /** What its run has used so far. */
  usage: Usage;
}

export interface Slot {
  id: string;
  name: string;
  /** Counts from 1. A swarm that is scaled down gives up its highest slots. */
  slot: number;
}

export async function registerWorkers(db: Db, supervisorId: string, slots: readonly Slot[]): Promise<void> {
  for (const slot of slots) await insertRow(db, "workers", { ...slot, supervisor_id: supervisorId });
}

export async function workersOf(db: Db, supervisors: readonly Supervisor[]): Promise<Worker[]> {
  // A run whose change is in the queue has given up its worker.
  const running = await runningRuns(db);
  const changes = await openChangesOf(
    db,
    running.flatMap(({ step, task_id }) => (step !== "prepare" && task_id) || []),
  );
  const queued = new Set<string | null>(
    changes.flatMap((change) => (change.target && isFinished(change) ? change.task_id : [])),
  );
  const runs = new Map(running.filter((run) => !queued.has(run.task_id)).map((run) => [run.worker_id, run]));
  const workers: Worker[] = [];

  for (const supervisor of supervisors) {
    const { id: supervisorId, host, pid, lastHeartbeatAt } = supervisor;
    const slots = await db.all<Slot>(
      "SELECT id, name, slot FROM workers WHERE supervisor_id = :supervisorId ORDER BY slot",
      { supervisorId },
    );
    for (const { id, name, slot } of slots) {
      const run = runs.get(id);
      if (slot > supervisor.size && !run) continue;
      const task = run?.task_id ? await findTaskRow(db, run.task_id) : undefined;
      workers.push({
        id,
        name,
        status: statusOf(supervisor, run !== undefined),
        supervisorId,
        host,
        pid,
        lastHeartbeatAt,
        taskId: run?.task_id ?? null,
        taskTitle: task?.title ?? null,
        runId: run?.id ?? null,
        runStartedAt: iso(run?.started_at ?? null),
        step: run?.step ?? null,
        activity: run?.activity ?? null,
        dialog: run?.dialog ?? null,
        attempt: run?.attempt ?? null,
        usage: run ? usageOf(run) : UNKNOWN_USAGE,
      });
    }
  }
  return workers;
}

function statusOf({ status, wanted }: Supervisor, isBusy: boolean): Worker["status"] {
  if (status !== "running") return status;
  if (isBusy) return "busy";
  if (wanted === "work") return "idle";
  return wanted === "pause" ? "paused" : "stopping";
}
