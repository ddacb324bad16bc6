import type { RunReason, RunStatus } from "../../core/runs/outcome.js";
import type { TaskStatus } from "../../core/tasks/task.js";
import type { Usage } from "../../core/usage.js";

export interface AboutRun {
  runId: string;
  taskId: string;
  title: string;
  workerId: string;
  agent: string;
  attempt: number;
  /** Its agent judges another's work. */
  isReview: boolean;
}

/** A task that a swarm took and that is not done. */
export interface Unfinished {
  taskId: string;
  title: string;
  status: TaskStatus;
  /** Its last run, and how that ended. */
  runId: string;
  reason: RunReason;
  message: string;
}

/** Each thing that happens in a swarm. `tx worker start --json` prints one a line. */
export type SwarmEvent = { at: string } & SwarmNews;

export type SwarmNews =
  | {
      type: "swarm.started";
      supervisorId: string;
      pid: number;
      workers: number;
      agent: string;
      /** The branch that work lands on, or null when agents work in place. */
      target: string | null;
      /** The remote that has that branch, when work lands by a push. */
      remote: string | null;
      warnings: string[];
    }
  | { type: "notice"; level: "info" | "warning"; message: string }
  | ({ type: "run.started" } & AboutRun)
  | ({
      type: "run.ended";
      status: RunStatus;
      reason: RunReason;
      message: string;
      durationMs: number;
      usage: Usage;
      /** Null when the task was deleted. */
      taskStatus: TaskStatus | null;
      retryAt: string | null;
      unblocked: string[];
      /** The commit that it landed, if any. */
      commit: string | null;
      /** The answers that it offers, when it ended with a question. */
      choices?: string[];
    } & AboutRun)
  | { type: "agent.paused"; agent: string; reason: RunReason; message: string; resumeAt: string }
  | {
      type: "swarm.ended";
      /** Why it ended. */
      message: string;
      /** What stopped it, when that is something that a person must mend. */
      error: { code: string; message: string; hint: string } | null;
      completed: number;
      failed: number;
      unfinished: Unfinished[];
      /** All the project's tasks, by status. */
      tasks: Partial<Record<TaskStatus, number>>;
      runs: number;
      durationMs: number;
      usage: Usage;
    };
