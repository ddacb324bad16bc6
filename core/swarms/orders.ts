import type { Outcome, RunReason } from "../runs/outcome.js";
import { runsWithMail } from "../runs/telling.js";
import { replacedError } from "../store/identity.js";
import type { Db } from "../store/store.js";
import { findSupervisor, type Wanted } from "./supervisors.js";

/** What other processes have asked of a swarm, through the store. */
export interface Orders {
  wanted: Wanted;
  size: number;
  /** The runs to stop, and why. */
  stops: Map<string, Outcome>;
  /** The runs that have something to be typed into their terminals. */
  mail: string[];
}

export async function readOrders(
  db: Db,
  supervisorId: string,
  runIds: string[],
  inTerminals: string[],
): Promise<Orders> {
  const supervisor = await findSupervisor(db, supervisorId);
  if (!supervisor) throw replacedError(db.project?.database ?? "", "replaced");
  const { wanted, size } = supervisor;
  const rows =
    runIds.length === 0
      ? []
      : await db.all<{ id: string; reason: RunReason; message: string | null }>(
          `SELECT id, coalesce(stop_reason, reason) AS reason, coalesce(stop_message, error_message) AS message
     FROM runs WHERE id IN :runIds AND (stop_reason IS NOT NULL OR status <> 'running')`,
          { runIds },
        );
  return {
    wanted,
    size,
    stops: new Map(rows.map(({ id, reason, message }) => [id, { reason, message: message ?? "" }])),
    mail: await runsWithMail(db, inTerminals),
  };
}
