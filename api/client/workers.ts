import type { Supervisor } from "../../core/swarms/supervisors.js";
import type { Worker } from "../../core/swarms/workers.js";
import type { Repairs } from "../../runtime/coordinator/reconcile.js";
import * as workers from "../operations/workers.js";
import type { SwarmStatus } from "../results.js";
import type { Send } from "./send.js";

/** `tx.workers`. Steering applies to every swarm of the project, and returns them. */
export interface WorkersClient {
  list(options?: { all?: boolean }): Promise<Worker[]>;
  status(): Promise<SwarmStatus>;
  stop(options?: { now?: boolean }): Promise<Supervisor[]>;
  pause(): Promise<Supervisor[]>;
  resume(): Promise<Supervisor[]>;
  scale(workers: number): Promise<Supervisor[]>;
  /** Recovers from dead workers, lapsed leases, orphaned runs and stalls. Every swarm does this by itself. */
  reconcile(options?: { dryRun?: boolean }): Promise<Repairs>;
}

/** @internal */
export function workersClient(send: Send): WorkersClient {
  return {
    list: (options = {}) => send(workers.list, options),
    status: () => send(workers.status, {}),
    stop: (options = {}) => send(workers.stop, options),
    pause: () => send(workers.pause, {}),
    resume: () => send(workers.resume, {}),
    scale: (size) => send(workers.scale, { workers: size }),
    reconcile: (options = {}) => send(workers.reconcile, options),
  };
}
