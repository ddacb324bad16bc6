import { ForbiddenError } from "../../core/errors.js";
import { findRunRow } from "../../core/runs/run.js";
import { type Role, registerSupervisor } from "../../core/swarms/supervisors.js";
import { thisProcess } from "../../workers/processes/table.js";
import { describeRepairs, reconcile } from "../coordinator/reconcile.js";
import type { Supervision } from "../supervision.js";

/** Records a supervisor in the store. One that a run of the same project tries to start is refused. */
export async function enrol(supervision: Supervision, role: Role, size: number): Promise<void> {
  const { id, host, settings } = supervision;
  const { pid, start: pidStart } = thisProcess();
  const { maxAttempts, retryDelayMs, graceMs, leaseMs } = settings;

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
