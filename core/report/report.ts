import type { Artifact } from "../artifacts/artifact.js";
import type { AttentionKind } from "../people/notices.js";
import type { RunReason, RunStatus } from "../runs/outcome.js";
import type { UsageTotal } from "../runs/spending.js";

/** How many of the tasks that one thing holds up are looked for. */
export const MOST_HELD_UP = 100;

/** What happened over a stretch of time, and where things stand at its end. */
export interface Report {
  /** Null when no person has looked before, so that it covers everything. */
  since: string | null;
  until: string;
  /** Where the report that a person last looked at began. */
  previousSince: string | null;
  /** All that waits for a person now, however old, and then the tasks that those and the failures hold up. */
  waiting: Waiting[];
  /** All the tasks that have failed for good, however long ago. Those that failed alike are together. */
  failed: Failure[];
  /** Newest first. */
  landed: Landed[];
  /** The artifacts that were added, by task and newest first. Of very many, only the newest. */
  artifacts: TaskArtifacts[];
  /** The other open tasks, by what they wait for. */
  left: Left[];
  /** What went wrong that was no task's fault. */
  incidents: Incident[];
  usage: UsageTotal;
  /** From the start of the first run to the end of the last, and the sum of all their lengths. */
  elapsedMs: number;
  workedMs: number;
  /** The runs, oldest first. Of a very long stretch, this and `landed` have only the end. */
  timeline: TimelineRun[];
}

interface Entry {
  id: string;
  title: string;
}

/** An entry that keeps other tasks from running until a person acts. */
export interface Obstacle extends Entry {
  cause: string;
  /** The command that settles it. */
  command: string;
  /** The open tasks that wait for it, directly or not. Of very many, only the nearest. */
  holdsUp: string[];
}

export interface Waiting extends Obstacle {
  /** `cancelled` is a task that others still wait for, and `held_up` one that needs nothing but what holds it up. */
  kind: Exclude<AttentionKind, "failure"> | "cancelled" | "held_up";
  taskId: string | null;
  /** The answers that a question offers. */
  choices: string[];
}

export interface Failure extends Obstacle {
  /** Of its last run, if it has had one. */
  runId: string | null;
  reason: RunReason | null;
  attempts: number;
  /** The lines of the check's or the agent's output that tell the cause. */
  lines: string[];
  /** The same for tasks that failed alike. */
  group: number;
}

export interface Landed extends Entry {
  /** Null when it changed nothing, or was done in place. */
  commit: string | null;
  size: DiffSize | null;
  summary: string | null;
  runId: string;
  agent: string;
  at: string;
  /** Its work has been taken out again since. */
  isReverted: boolean;
}

export interface TaskArtifacts extends Entry {
  files: Artifact[];
}

export interface DiffSize {
  files: number;
  insertions: number;
  deletions: number;
}

export interface Left {
  kind:
    | "running"
    | "runnable"
    | "retry"
    | "held_back"
    | "held_up"
    | "blocked"
    | "gate"
    | "parent"
    | "set_aside";
  count: number;
  cause: string;
  command: string | null;
}

export interface Incident {
  kind: "flaky" | "limit" | "refusal" | "setback" | "swarm";
  cause: string;
  lines: string[];
  /** How often it happened. */
  count: number;
  command: string | null;
}

/** One run, on one worker. */
export interface TimelineRun {
  runId: string;
  taskId: string | null;
  title: string | null;
  /** Workers of the same name in swarms that follow each other share it. */
  worker: string;
  status: RunStatus;
  reason: RunReason | null;
  startedAt: string;
  endedAt: string | null;
  costUsd: number | null;
}
