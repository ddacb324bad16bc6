import { awaitsApproval, goesByRequest } from "../../../core/changes/change.js";
import { isLockFile } from "../../../workers/folders/lock-files.js";
import type { Replayed } from "../../../workers/git/replay.js";
import type { LiveRun } from "../../run/live-run.js";
import type { Subject } from "../check.js";
import type { Submitted } from "../submit.js";

export const WAITING = "waiting for its turn to land";

/** How a change leaves the queue, when it does not go back. */
export type Verdict =
  /** Its commit is null if it changed nothing. */
  | { kind: "landed"; commit: string | null }
  /** It is ready for a person. */
  | { kind: "checked"; tree: string | null; checks: readonly string[] };

/** A change in the queue, with the run that holds its task. */
export interface Member extends Submitted {
  id: string;
  run: LiveRun;
  /** By `performance.now()`. */
  since: number;
  /** What came of putting it on each commit so far. */
  replayed: Map<string, Replayed>;
  end(verdict: Verdict | Error): void;
}

export function subjectOf({ run }: Pick<Member, "run">): Subject {
  return { runId: run.id, taskId: run.task.id };
}

export function mayLand({ change }: Member): boolean {
  return !awaitsApproval(change) && !goesByRequest(change);
}

export function checksOf(members: readonly Member[]): string[] {
  return [...new Set(members.flatMap(({ checks }) => checks))];
}

export function changesLockFile({ paths }: Member): boolean {
  return paths.some(isLockFile);
}

/** Says what each is waiting for, or what is being done with it. */
export function describe(members: Iterable<Member>, activity: string): void {
  for (const { run } of members) if (run.record.facts.activity !== activity) run.record.note({ activity });
}
