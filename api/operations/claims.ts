import { claimTask, DEFAULT_LEASE_MS, releaseClaim, renewClaim } from "../../core/claims/by-hand.js";
import { acquireClaim, type Claim, type Claimant, type ClaimRow, toClaim } from "../../core/claims/claim.js";
import { applyElapsedTime, hasLapsedRun, offeredTasks, pickTasks } from "../../core/claims/pick.js";
import { newId, resolveId } from "../../core/ids.js";
import type { Work } from "../../core/store/store.js";
import { getTask } from "../../core/tasks/read.js";
import type { Task } from "../../core/tasks/task.js";
import { MINUTE } from "../../core/time.js";
import * as input from "../inputs.js";
import * as say from "../mcp/readable.js";
import { type Call, mutation, procedure, query } from "../operation.js";

const YEAR_IN_MINUTES = 525_600;

const held = () => ({
  taskId: input.taskId(),
  workerId: input.described(input.name(), "any name for the worker"),
});
const lease = () => ({
  leaseDurationMinutes: input.optional(
    input.number(0.00001, YEAR_IN_MINUTES),
    "the lease in minutes; 30 by default",
  ),
});

export const claim = procedure({
  name: "claims.claim",
  description: "Claim a task under a lease, so that no other worker takes it.",
  writes: true,
  destructive: true,
  input: () => ({ ...held(), ...lease() }),
  handle: (call, { taskId, ...rest }) =>
    afterRecovery(call, async (db) => claimTask(db, await resolveId(db, "task", taskId), claimantOf(rest))),
  route: "POST /tasks/:taskId/claim",
  tool: { name: "tx_claim", group: "claims", readable: say.claim },
  positional: (taskId: string, workerId: string, leaseDurationMinutes?: number) => ({
    taskId,
    workerId,
    leaseDurationMinutes,
  }),
});

export interface ClaimedTask {
  task: Task;
  claim: Claim;
}

export const next = procedure({
  name: "claims.next",
  description: "Claim the best runnable task. Gives null when there is none.",
  writes: true,
  destructive: true,
  input: () => ({
    workerId: input.optional(input.name(), "any name for the worker; one is made up by default"),
    labels: input.optional(input.listOf(input.label()), "only tasks with all of these labels"),
    ...lease(),
  }),
  handle: (call, { labels, ...rest }) =>
    afterRecovery(call, async (db): Promise<ClaimedTask | null> => {
      await applyElapsedTime(db);
      const [offered] = await offeredTasks(db, [rest.workerId ?? ""]);
      const [best] = offered ? [offered] : await pickTasks(db, { labels }, 1);
      if (!best) return null;
      const claim = toClaim(await acquireClaim(db, best.id, claimantOf(rest)));
      return { task: await getTask(db, best.id), claim };
    }),
  route: "POST /claims/next",
  tool: { name: "tx_claim_next", group: "work", readable: say.claimed },
  positional: (
    workerId?: string,
    options?: { labels?: readonly string[]; leaseDurationMinutes?: number },
  ) => ({ ...options, workerId }),
});

export const release = mutation({
  name: "claims.release",
  description: "Give up a claim, which makes the task ready again.",
  destructive: true,
  input: held,
  handle: async (db, { taskId, workerId }) => releaseClaim(db, await resolveId(db, "task", taskId), workerId),
  route: "DELETE /tasks/:taskId/claim",
  tool: { name: "tx_claim_release", group: "claims", readable: say.claim },
  positional: (taskId: string, workerId: string) => ({ taskId, workerId }),
});

export const renew = mutation({
  name: "claims.renew",
  description: "Extend a claim's lease, at most ten times.",
  destructive: true,
  input: () => ({ ...held(), ...lease() }),
  handle: async (db, { taskId, ...rest }) =>
    renewClaim(db, await resolveId(db, "task", taskId), claimantOf(rest)),
  route: "POST /tasks/:taskId/claim/renew",
  tool: { name: "tx_claim_renew", group: "claims", readable: say.claim },
  positional: (taskId: string, workerId: string, leaseDurationMinutes?: number) => ({
    taskId,
    workerId,
    leaseDurationMinutes,
  }),
  fromSandbox: true,
});

function claimantOf({
  workerId,
  leaseDurationMinutes,
}: {
  workerId?: string;
  leaseDurationMinutes?: number;
}): Claimant {
  return {
    workerId: workerId ?? newId("worker"),
    leaseMs: leaseDurationMinutes ? leaseDurationMinutes * MINUTE : DEFAULT_LEASE_MS,
  };
}

/** A dead supervisor's task is free only once its agent has been ended, which takes a reconcile. */
async function afterRecovery<Result>({ workspace, caller }: Call, work: Work<Result>): Promise<Result> {
  if (workspace.exists && (await workspace.read(caller, hasLapsedRun))) {
    const { reconcile } = await import("../../runtime/coordinator/reconcile.js");
    await reconcile(workspace);
  }
  return workspace.write(caller, work);
}

export const list = query({
  name: "claims.list",
  description: "List the claims in force, oldest first.",
  input: () => ({}),
  async handle(db) {
    const rows = await db.all<ClaimRow & { title: string }>(
      "SELECT claims.*, title FROM claims JOIN tasks ON tasks.id = task_id ORDER BY claims.id",
    );
    return rows.map((row) => ({ ...toClaim(row), title: row.title }));
  },
  listKey: "claims",
  route: "GET /claims",
  fromSandbox: true,
});
