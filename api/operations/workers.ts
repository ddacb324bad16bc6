import { refuseRuns } from "../../core/caller.js";
import { type Change, listQueue } from "../../core/changes/list.js";
import { NotFoundError } from "../../core/errors.js";
import { type AttentionItem, listAttention } from "../../core/people/attention.js";
import { runningRuns } from "../../core/runs/list.js";
import { usageOfAllSwarms, usageOfSwarms } from "../../core/runs/spending.js";
import type { Db } from "../../core/store/store.js";
import { listNearLimits, type NearLimit } from "../../core/swarms/near-limits.js";
import { liftPauses, listPauses, type Pause } from "../../core/swarms/pauses.js";
import {
  endedSupervisors,
  type Role,
  type Supervisor,
  steerSupervisor,
} from "../../core/swarms/supervisors.js";
import { type Worker, workersOf } from "../../core/swarms/workers.js";
import { countByStatus } from "../../core/tasks/list.js";
import type { TaskStatus } from "../../core/tasks/task.js";
import type { Usage } from "../../core/usage.js";
import { surveySupervisors } from "../../runtime/coordinator/liveness.js";
import { reconcile as runReconcile } from "../../runtime/coordinator/reconcile.js";
import { MAX_WORKERS } from "../../runtime/settings/options.js";
import { waitUntil } from "../../runtime/supervisor/wait.js";
import * as input from "../inputs.js";
import * as say from "../mcp/readable.js";
import { type Call, mutation, procedure, query } from "../operation.js";

/** How much longer than its grace period a supervisor is given to exit. */
const EXIT_PATIENCE_MS = 10_000;

const oneSwarm = () => ({ swarm: input.optional(input.name(), "the id of the only swarm to steer") });

export const list = query({
  name: "workers.list",
  description: "List the workers of running swarms, and what each is doing.",
  input: () => ({ all: input.optional(input.flag(), "also those of the last 20 swarms that have ended") }),
  async handle(db, { all }) {
    return workersOf(db, [
      ...(await surveySupervisors(db)),
      ...(await endedSupervisors(db, "swarm", all ? 20 : 0)),
    ]);
  },
  listKey: "workers",
  route: "GET /workers",
});

export interface SwarmStatus {
  /** Those that are running, and any that have died and are not yet reconciled. */
  swarms: Supervisor[];
  workers: Worker[];
  pauses: Pause[];
  nearLimits: NearLimit[];
  tasks: Partial<Record<TaskStatus, number>>;
  attention: AttentionItem[];
  /** The changes that swarms are checking or landing. */
  queue: Change[];
  /** What all swarms have ever used. */
  usage: Usage;
  /** What the running swarms have used, or with none, what the last one did. */
  swarmUsage: Usage;
  /** The swarm that ended most recently. */
  lastSwarm: Supervisor | null;
}

export const status = query({
  name: "workers.status",
  description: "Say what is running, what has been done and what waits for a person.",
  input: () => ({}),
  async handle(db): Promise<SwarmStatus> {
    const swarms = (await surveySupervisors(db)).filter(
      ({ role, isApproval }) => role === "swarm" && !isApproval,
    );
    const [lastSwarm = null] = await endedSupervisors(db, "swarm", 1);
    return {
      swarms,
      workers: await workersOf(db, swarms),
      pauses: await listPauses(db),
      nearLimits: await listNearLimits(db),
      tasks: await countByStatus(db),
      attention: await listAttention(db),
      queue: (await listQueue(db)).filter(({ runId }) => runId),
      usage: await usageOfAllSwarms(db),
      swarmUsage: await usageOfSwarms(db, swarms.length > 0 || !lastSwarm ? swarms : [lastSwarm]),
      lastSwarm,
    };
  },
  route: "GET /status",
  tool: { name: "tx_status", group: "runs", readable: ({ tasks: counts }) => say.fields(counts) },
  fromSandbox: true,
});

export const stop = procedure({
  name: "workers.stop",
  description: "Ask every swarm to exit once its runs have finished, or at once.",
  writes: true,
  destructive: true,
  input: () => ({ now: input.optional(input.flag(), "stop the runs too, and return their tasks") }),
  handle: (call, { now }) => stopAll(call, "swarm", now ? "stop" : "finish"),
  listKey: "swarms",
  route: "POST /workers/stop",
});

export const pause = mutation({
  name: "workers.pause",
  description: "Have every swarm start no new runs.",
  destructive: true,
  input: oneSwarm,
  handle: async (db, { swarm }) => orNotFound(await steerAll(db, "swarm", { wanted: "pause" }, swarm), swarm),
  listKey: "swarms",
  route: "POST /workers/pause",
  positional: () => ({ swarm: undefined }),
});

export const resume = mutation({
  name: "workers.resume",
  description: "Undo a pause, and try agents that were paused by their provider again.",
  destructive: true,
  input: oneSwarm,
  async handle(db, { swarm }) {
    const swarms = await steerAll(db, "swarm", { wanted: "work" }, swarm);
    // A provider's pause holds for every swarm, so it is not lifted for one.
    return !swarm && (await liftPauses(db)).length > 0 ? swarms : orNotFound(swarms, swarm);
  },
  listKey: "swarms",
  route: "POST /workers/resume",
  positional: () => ({ swarm: undefined }),
});

export const scale = mutation({
  name: "workers.scale",
  description: "Change how many runs every swarm has at once. Runs that are going are left to finish.",
  destructive: true,
  input: () => ({ workers: input.described(input.whole(0, MAX_WORKERS), "runs at once"), ...oneSwarm() }),
  handle: async (db, { workers, swarm }) =>
    orNotFound(await steerAll(db, "swarm", { size: workers }, swarm), swarm),
  listKey: "swarms",
  route: "POST /workers/scale",
  positional: (workers: number) => ({ workers, swarm: undefined }),
});

export const reconcile = procedure({
  name: "coordinator.reconcile",
  notifies: true,
  description: "Recover from dead workers, lapsed leases, orphaned runs and stalls.",
  writes: true,
  destructive: true,
  input: () => ({ dryRun: input.optional(input.flag(), "only say what would be done") }),
  async handle({ workspace, caller }, { dryRun }) {
    refuseRuns(caller, "reconcile");
    return runReconcile(workspace, { dryRun });
  },
  route: "POST /coordinator/reconcile",
  method: "workers.reconcile",
});

export interface CoordinatorStatus {
  running: boolean;
  coordinators: Supervisor[];
  swarms: Supervisor[];
}

export const coordinatorStatus = query({
  name: "coordinator.status",
  description: "Say who is reconciling: coordinators, and swarms, which do it too.",
  input: () => ({}),
  async handle(db): Promise<CoordinatorStatus> {
    const coordinators = await living(db, "coordinator");
    return { running: coordinators.length > 0, coordinators, swarms: await living(db, "swarm") };
  },
  route: "GET /coordinator",
});

export const coordinatorStop = procedure({
  name: "coordinator.stop",
  description: "Stop every coordinator.",
  writes: true,
  destructive: true,
  input: () => ({}),
  handle: (call) => stopAll(call, "coordinator", "stop"),
  listKey: "coordinators",
  route: "POST /coordinator/stop",
});

async function living(db: Db, role: Role): Promise<Supervisor[]> {
  return (await surveySupervisors(db)).filter((found) => found.role === role && found.status === "running");
}

async function steerAll(
  db: Db,
  role: Role,
  wish: Partial<Pick<Supervisor, "wanted" | "size">>,
  only?: string,
): Promise<Supervisor[]> {
  refuseRuns(db.caller, `steer a ${role}`);
  const steered: Supervisor[] = [];
  for (const supervisor of await living(db, role))
    if (!only || supervisor.id === only) steered.push(await steerSupervisor(db, supervisor, wish));
  return steered;
}

/** Waits for the exit, unless there are runs to finish first. Returns the supervisors as they then are. */
async function stopAll(
  { workspace, caller }: Call,
  role: Role,
  wanted: "finish" | "stop",
): Promise<Supervisor[]> {
  if (!workspace.exists) return [];
  const asked = await workspace.write(caller, (db) => steerAll(db, role, { wanted }));

  let left: Supervisor[] = [];
  const isSettled = async (db: Db): Promise<boolean> => {
    left = (await living(db, role)).filter(({ id }) => asked.some((one) => one.id === id));
    return (
      left.length === 0 ||
      (wanted === "finish" &&
        (await runningRuns(db)).some((run) => left.some(({ id }) => id === run.supervisor_id)))
    );
  };
  await waitUntil(
    workspace,
    isSettled,
    Math.max(0, ...asked.map(({ graceMs }) => graceMs)) + EXIT_PATIENCE_MS,
  );
  return asked.map((one) => left.find(({ id }) => id === one.id) ?? { ...one, status: "stopped" });
}

function orNotFound(swarms: Supervisor[], named?: string): Supervisor[] {
  if (swarms.length > 0) return swarms;
  if (named) throw new NotFoundError(`swarm ${named} is not running`, "`tx status` shows those that are");
  throw new NotFoundError("no swarm is running", "start one with `tx worker start`");
}
