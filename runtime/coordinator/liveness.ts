import type { Db } from "../../core/store/store.js";
import { runningSupervisors, type Supervisor } from "../../core/swarms/supervisors.js";
import { isOfThisBoot, stateOf, thisHost } from "../../workers/processes/table.js";

/** Whether its pid means anything here. Two machines on one server may have been given the same name. */
export function isLocal({ host, pidStart }: Supervisor, { dialect }: Db): boolean {
  return host === thisHost() && (dialect === "sqlite" || isOfThisBoot(pidStart));
}

/**
 * On this host the process itself is asked, so a dead one is known at once and a suspended one is not
 * mistaken for dead. Of another host, all that is known is whether it renews its lease.
 */
export function livenessOf(supervisor: Supervisor, db: Db): "running" | "suspended" | "gone" {
  if (supervisor.status === "stopped") return "gone";
  if (isLocal(supervisor, db)) return stateOf({ pid: supervisor.pid, start: supervisor.pidStart });
  return db.now - Date.parse(supervisor.lastHeartbeatAt) > supervisor.leaseMs ? "gone" : "running";
}

/** The supervisors that the store takes to be running, with those that are not marked as dead. */
export async function surveySupervisors(db: Db): Promise<Supervisor[]> {
  return (await runningSupervisors(db)).map((supervisor) =>
    livenessOf(supervisor, db) === "gone" ? { ...supervisor, status: "dead" } : supervisor,
  );
}
