import { moreMayCome, nextDueAt } from "../../core/claims/pick.js";
import { reachGates } from "../../core/pins/gating.js";
import { type Assignment, startRuns } from "../../core/runs/start.js";
import type { Db } from "../../core/store/store.js";
import { type Orders, readOrders } from "../../core/swarms/orders.js";
import { together } from "../../core/together.js";
import type { Executor } from "../execute/executor.js";
import type { LiveRun } from "../run/live-run.js";
import type { Supervision } from "../supervisor/supervision.js";

/** What one look at the store found. */
export interface Round {
  orders: Orders;
  assignments: Assignment[];
  dueAt?: number | null;
  /** The gates that are now all that some task waits for. */
  gates?: string[];
  isDrained?: boolean;
}

/** What a swarm brings to each look. */
export interface Looker {
  supervision: Supervision;
  executor: Executor;
  going: ReadonlySet<LiveRun>;
  /** The workers that may be given a run under some orders. */
  openPlaces(orders: Orders): string[];
}

/** The look of a swarm that has no room for a run. It writes nothing. */
export async function readRound(db: Db, { supervision, going }: Looker): Promise<Round> {
  const runs = [...going];
  const [, orders] = await together([
    supervision.workspace.requireSame(db),
    readOrders(
      db,
      supervision.id,
      runs.map((run) => run.id),
      runs.filter((run) => run.listensFor("mail")).map((run) => run.id),
    ),
  ]);
  return { orders, assignments: [] };
}

/** Claims a task for each open place. If some are left, finds out when there may be more. */
export async function claimRound(db: Db, looker: Looker): Promise<Round> {
  const { id: supervisorId, host, settings } = looker.supervision;
  const { agent, fallbacks, launchesAgents: honoursTaskAgent, approvedTask } = looker.executor;
  const { leaseMs, labels, drain } = settings;

  // Read in the same transaction, so that nothing starts after `tx worker pause` has returned.
  const { orders } = await readRound(db, looker);
  const idle = looker.openPlaces(orders);
  const assignments = await startRuns(
    db,
    { supervisorId, host, leaseMs, labels, approvedTask, agent, fallbacks, honoursTaskAgent },
    idle,
  );
  if (assignments.length === idle.length) return { orders, assignments };

  const isQuiet = assignments.length + looker.going.size === 0;
  return {
    orders,
    assignments,
    dueAt: await nextDueAt(db),
    gates: isQuiet ? await reachGates(db) : [],
    isDrained: drain && isQuiet && !(await moreMayCome(db, { labels, approvedTask })),
  };
}
