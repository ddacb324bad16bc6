import type { Caller } from "../../core/caller.js";
import { openChangeOf } from "../../core/changes/change.js";
import { abandonRun } from "../../core/runs/external.js";
import { requestStop } from "../../core/runs/fence.js";
import type { Outcome } from "../../core/runs/outcome.js";
import { getRun, getRunRow, type Run } from "../../core/runs/run.js";
import type { Work } from "../../core/store/store.js";
import { findSupervisor } from "../../core/swarms/supervisors.js";
import type { Workspace } from "../../core/workspace.js";
import { waitUntil } from "../supervisor/wait.js";
import { isLocal, livenessOf } from "./liveness.js";
import { recoverRun } from "./recover.js";

/** How much longer than its grace period a supervisor is given to act. */
const PATIENCE_MS = 5000;

/** Stops a run from outside its supervisor, and returns it once it has ended. */
export async function stopRun(
  workspace: Workspace,
  caller: Caller,
  runId: string,
  cause: Outcome,
): Promise<Run> {
  const supervisor = await workspace.write(caller, async (db) => {
    const run = await getRunRow(db, runId);
    if (!run.supervisor_id) return void (await abandonRun(db, runId, cause));
    await requestStop(db, runId, cause);
    return findSupervisor(db, run.supervisor_id);
  });

  if (supervisor) {
    // Its own supervisor ends it, if it can. An agent on a host that is cut off is gone only with its lease.
    const isOver: Work<boolean> = async (db) =>
      (await getRunRow(db, runId)).status !== "running" ||
      livenessOf((await findSupervisor(db, supervisor.id)) ?? supervisor, db) !== "running";
    const isHere = await workspace.read(caller, async (db) => isLocal(supervisor, db));
    await waitUntil(workspace, isOver, supervisor.graceMs + PATIENCE_MS + (isHere ? 0 : supervisor.leaseMs));
    // A landing outranks a stop, and takes as long as the user's checkout does.
    const isLanding: Work<boolean> = async (db) =>
      (await openChangeOf(db, (await getRunRow(db, runId)).task_id ?? ""))?.state === "landing";
    if (await workspace.read(caller, isLanding)) await waitUntil(workspace, isOver, Infinity);

    const run = await workspace.read(caller, (db) => getRunRow(db, runId));
    if (run.status === "running") await recoverRun(workspace, run, supervisor, cause);
  }
  return workspace.read(caller, (db) => getRun(db, runId));
}
