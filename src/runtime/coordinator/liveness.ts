import type { Db } from "../../core/store/store.js";
import { runningSupervisors, type Supervisor } from "../../core/swarms/supervisors.js";
import { stateOf, thisHost } from "../../workers/processes/table.js";

/**
 * On this host the process itself is asked, so a dead one is known at once and a suspended one is not
 * mistaken for dead. Of another host, all that is known is whether it renews its lease.
 */
export function livenessOf(supervisor: Supervisor, now: number): "running" | "suspended" | "gone" {
  if (supervisor.status === "stopped") return "gone";
  if (supervisor.host === thisHost()) return stateOf({ pid: supervisor.pid, start: supervisor.pidStart });
  return now - Date.parse(supervisor.lastHeartbeatAt) > supervisor.leaseMs ? "gone" : "running";
}

/** The supervisors that the store takes to be running, with those that are not marked as dead. */
export async function surveySupervisors(db: Db): Promise<Supervisor[]> {
  return (await runningSupervisors(db)).map((supervisor) =>
    livenessOf(supervisor, db.now) === "gone" ? { ...supervisor, status: "dead" } : supervisor,
  );
}
