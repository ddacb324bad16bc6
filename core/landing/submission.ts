import { updateRow } from "../store/rows.js";
import type { Db } from "../store/store.js";

/**
 * Work that an agent has finished and that has not landed. While a task has one, a run of it skips the
 * agent, so that a stop, a crash or a review costs no second execution.
 */
export interface Submission {
  /** The run that did the work. */
  runId: string;
  agent: string;
  summary: string | null;
  /** As JSON. */
  result: string | null;
  /** The branch that it is for, or null when it was done in place. */
  target: string | null;
  /** The remote that has that branch, when it is not this clone's own. */
  remote?: string;
  /** The commit of the task's branch on that remote that holds it, if it could be pushed. */
  pushed?: string;
  /** The swarm's check at the time, which binds whoever lands it. */
  check: string | null;
  review: "none" | "needed" | "approved";
  /** The checks that have passed, and on which tree. */
  verified?: { tree: string | null; checks: string[] };
  /** Set just before the target is moved to this commit. Whether it was is for git to say. */
  landing?: { runId: string; commit: string };
}

export function parseSubmission(stored: string | null | undefined): Submission | undefined {
  return stored ? JSON.parse(stored) : undefined;
}

export async function saveSubmission(db: Db, taskId: string, submission: Submission | null): Promise<void> {
  await updateRow(db, "tasks", taskId, { submission: submission && JSON.stringify(submission) });
}

/** The branch that it is for, unless it was done in place. */
export function targetOf({ target, remote }: Submission): { branch: string; remote?: string } | undefined {
  return target ? { branch: target, remote } : undefined;
}
