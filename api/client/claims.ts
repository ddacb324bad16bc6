import type { Claim } from "../../core/claims/claim.js";
import * as claims from "../operations/claims.js";
import type { ClaimedTask } from "../results.js";
import type { Send } from "./send.js";

/** `tx.claims`, for a loop of your own. Leases are in minutes, and 30 by default. */
export interface ClaimsClient {
  claim(taskId: string, workerId: string, leaseDurationMinutes?: number): Promise<Claim>;
  /** Claims the best runnable task, or gives null when there is none. */
  next(
    workerId?: string,
    options?: { labels?: readonly string[]; leaseDurationMinutes?: number },
  ): Promise<ClaimedTask | null>;
  /** Those in force, with their tasks' titles. */
  list(): Promise<Array<Claim & { title: string }>>;
  release(taskId: string, workerId: string): Promise<Claim>;
  /** At most ten times, and only before the lease has run out. */
  renew(taskId: string, workerId: string, leaseDurationMinutes?: number): Promise<Claim>;
}

/** @internal */
export function claimsClient(send: Send): ClaimsClient {
  return {
    claim: (taskId, workerId, leaseDurationMinutes) =>
      send(claims.claim, { taskId, workerId, leaseDurationMinutes }),
    next: (workerId, options) => send(claims.next, { ...options, workerId }),
    list: () => send(claims.list, {}),
    release: (taskId, workerId) => send(claims.release, { taskId, workerId }),
    renew: (taskId, workerId, leaseDurationMinutes) =>
      send(claims.renew, { taskId, workerId, leaseDurationMinutes }),
  };
}
