import { ForbiddenError } from "../../core/errors.js";
import { findRunRow } from "../../core/runs/run.js";
import { type Role, registerSupervisor } from "../../core/swarms/supervisors.js";
import { some } from "../../core/text/words.js";
import { thisProcess } from "../../workers/processes/table.js";
import { surveySupervisors } from "../coordinator/liveness.js";
import { describeRepairs, reconcile } from "../coordinator/reconcile.js";
import type { Destination } from "../landing/destination.js";
import type { Supervision } from "../supervisor/supervision.js";

/** Records a supervisor in the store. One that a run of the same project tries to start is refused. */
export async function enrol(
  supervision: Supervision,
  role: Role,
  size: number,
  isApproval = false,
): Promise<void> {
  const { id, host, settings } = supervision;
  const { pid, start: pidStart } = thisProcess();
  const { maxAttempts, retryDelayMs, graceMs, leaseMs } = settings;

  // A server that has never answered is more likely a wrong URL than an outage to wait out.
  if (supervision.workspace.isShared) await supervision.workspace.store();
  await supervision.write(async (db) => {
    if (process.env.TX_RUN_ID && (await findRunRow(db, process.env.TX_RUN_ID))) {
      throw new ForbiddenError(
        `a run may not start a ${role}`,
        "add tasks instead; this swarm will run them",
      );
    }
    await registerSupervisor(db, {
      id,
      role,
      size,
      isApproval,
      host,
      pid,
      pidStart,
      maxAttempts,
      retryDelayMs,
      graceMs,
      leaseMs,
    });
  });
}

/** Clears up after supervisors that have died, and says what was done. */
export async function clearUp(supervision: Supervision): Promise<void> {
  const repairs = await reconcile(supervision.workspace, {
    idleTimeoutMs: supervision.settings.idleTimeoutMs,
  });
  for (const line of describeRepairs(repairs)) supervision.notice(line);
}

/** Without a remote, each host lands on a branch of its own, and tasks start without their blockers' work. */
export async function hostWarnings(supervision: Supervision, { target }: Destination): Promise<string[]> {
  if (!target || target.remote || !supervision.workspace.isShared) return [];
  const others = (await supervision.read(surveySupervisors)).filter(
    ({ role, status, host }) => role === "swarm" && status === "running" && host !== supervision.host,
  );
  const hosts = some([...new Set(others.map(({ host }) => host))]);
  return others.length > 0
    ? [`swarms on ${hosts} will not see the work that lands here; give each --remote`]
    : [];
}
