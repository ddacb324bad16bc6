import { ForbiddenError } from "./errors.js";

/** Who makes a call. Only in a sandbox is a run unable to pass for someone else. */
export interface Caller {
  /** `system` is tx itself: a supervisor or the coordinator. */
  actor: "human" | "agent" | "system";
  /** The run that the call comes from, if any. Such a call is always an agent's. */
  runId?: string;
  /** That run's task. Filled in once the run is known to hold its claim. */
  taskId?: string;
  /** In its place, for a reviewer: the task whose change it judges. */
  reviews?: string;
}

export const SYSTEM: Caller = { actor: "system" };

export function callerOf(options: { human?: boolean; runId?: string }): Caller {
  if (options.runId) return { actor: "agent", runId: options.runId };
  return { actor: options.human ? "human" : "agent" };
}

/** Refuses what no run may do. */
export function refuseRuns(caller: Caller, action: string): void {
  if (!caller.runId) return;
  throw new ForbiddenError(
    `a run may not ${action}`,
    "leave that to a person, and say in your summary that it is needed",
  );
}

/** Refuses what a run may do only to its own task. */
export function requireOwnTask(caller: Caller, taskId: string, verb: string): void {
  if (caller.reviews === taskId)
    throw new ForbiddenError(
      `a reviewer may not ${verb} ${taskId}`,
      "give a verdict with `tx review approve` or `tx review reject`",
    );
  if (caller.taskId !== taskId) refuseRuns(caller, `${verb} ${taskId}, which is not its own task`);
}
