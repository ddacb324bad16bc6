import type { Conflict } from "../../workers/worktrees/conflicts.js";
import type { Place } from "../folders/environment.js";
import type { Evidence } from "../run/judge.js";
import type { LiveRun } from "../run/live-run.js";

/** Where a run's agent works. */
export interface Workplace extends Place {
  /** In a folder of its own: where the work lands, and what the agent must mend first. */
  landing?: { target: string; conflicts: readonly Conflict[]; setupFailure?: string; isConfined: boolean };
  /** For a reviewer: the change that it is to judge. */
  review?: { base: string; head: string; diff: string; summary: string | null };
}

/** What does the work of a run: a user's hook, or an agent that tx launches. */
export interface Executor {
  /** The agent's name in runs, for tasks that name none. */
  agent: string;
  /** The agents that take those tasks while it is paused, in order. */
  fallbacks?: readonly string[];
  /** Whether it launches programs, and so heeds a task's own agent. */
  launchesAgents: boolean;
  /** Set when it is there only to land this task. */
  approvedTask?: string;
  /** What the user should know before anything starts. */
  warnings: readonly string[];
  /** Gets a run ready, and returns the function that executes it. */
  prepare(run: LiveRun, place: Workplace): Promise<() => Promise<Evidence>>;
}

/** How much of a diff is in a reviewer's prompt. It reads the rest with git. */
export const MAX_REVIEWED_DIFF = 100_000;
