import type { Artifact } from "../core/artifacts/artifact.js";
import type { Change } from "../core/changes/list.js";
import type { Review } from "../core/changes/review.js";
import type { Claim } from "../core/claims/claim.js";
import type { Learning } from "../core/memory/learning.js";
import type { LearningVersion } from "../core/memory/learnings.js";
import type { Condition } from "../core/messages/conditions.js";
import type { AttentionItem } from "../core/people/attention.js";
import type { Checkpoint } from "../core/people/checkpoints.js";
import type { Question } from "../core/people/questions.js";
import type { ImportReport } from "../core/plans/import.js";
import type { Run } from "../core/runs/run.js";
import type { NearLimit } from "../core/swarms/near-limits.js";
import type { Pause } from "../core/swarms/pauses.js";
import type { Supervisor } from "../core/swarms/supervisors.js";
import type { Worker } from "../core/swarms/workers.js";
import type { Task, TaskStatus } from "../core/tasks/task.js";
import type { Usage } from "../core/usage.js";
import type { Proposal } from "../runtime/consult/propose.js";
import type { Builder } from "../runtime/landing/revert.js";
import type { TranscriptMessage } from "../runtime/trace/detail.js";

/** A task with its runs, newest first. */
export interface TaskDetail extends Task {
  runs: Run[];
  lastCheckpoint: Checkpoint | null;
  /** Its last ten, oldest first. */
  questions: Question[];
  /** Oldest first. */
  artifacts: Artifact[];
}

export interface ChangedTask extends Task {
  /** Set when a guard that is not enforced has been passed, or when not all could be restored. */
  warnings?: string[];
}

export interface WaitResult {
  met: boolean;
  timedOut: boolean;
  conditions: Condition[];
}

export interface DoneResult {
  task: Task;
  /** The ids of `nowReady`. */
  unblocked: string[];
  nowReady: Task[];
  /** Set when a run reports its own task, which becomes done only once the run has ended well. */
  reported?: boolean;
}

export interface LinkResult {
  success: true;
  task: Task;
  /** Set when the link is allowed but leaves the task unable to run. */
  warning?: string;
}

export interface ClaimedTask {
  task: Task;
  claim: Claim;
}

export interface SwarmStatus {
  /** Those that are running, and any that have died and are not yet reconciled. */
  swarms: Supervisor[];
  workers: Worker[];
  pauses: Pause[];
  nearLimits: NearLimit[];
  tasks: Partial<Record<TaskStatus, number>>;
  attention: AttentionItem[];
  /** The changes that swarms are checking or landing. */
  queue: Change[];
  /** What all swarms have ever used. */
  usage: Usage;
  /** What the running swarms have used, or with none, what the last one did. */
  swarmUsage: Usage;
  /** The swarm that ended most recently. */
  lastSwarm: Supervisor | null;
}

export interface CoordinatorStatus {
  running: boolean;
  coordinators: Supervisor[];
  swarms: Supervisor[];
}

/** How a task is verified. */
export interface Verification {
  taskId: string;
  /** The task's own check. */
  command: string | null;
  /** The check for every task, from the config. */
  projectCommand: string | null;
  resultSchema: Record<string, unknown> | null;
}

/** A review with what it would change. */
export interface ReviewDetail extends Review {
  /** A table of the files changed. */
  stat: string;
  diff: string;
}

/** What came of taking a task's work out again. */
export interface Reverted {
  /** It is cancelled once the revert has landed. */
  task: Task;
  /** The task that was added to do it, and the commit that it landed. */
  revert: Task;
  commit: string | null;
  builtOn: Builder[];
}

/** A plan that an agent has proposed. */
export interface PlanResult extends Proposal {
  imported: boolean;
  /** What importing it did, or would do. */
  report: ImportReport;
}

export interface LearningDetail extends Learning {
  /** Its earlier wordings, oldest first. */
  versions: LearningVersion[];
}

export interface DriftedLearning extends Learning {
  drift: Array<{ path: string; symbol?: string; change: "changed" | "missing" }>;
}

export interface Embedded {
  model: string;
  /** How many were given a vector now, and how many there are. */
  embedded: number;
  total: number;
}

/** What a run is doing just now. */
export interface Peek {
  run: Run;
  /** For one in a terminal, as it was within the last half second, or at its end. */
  screen: string | null;
  messages: TranscriptMessage[];
}
