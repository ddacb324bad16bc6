import type { Task } from "../../core/tasks/task.js";

/** What a hook says of its task. `success: false`, like a throw, spends an attempt. */
export interface ExecuteResult {
  success: boolean;
  /** Kept as the summary, which the tasks that waited for this one are shown. */
  output?: string;
  /** Data for those tasks too. It must match the task's result schema, if there is one. */
  result?: unknown;
  error?: string;
}

/** Where a hook will write a run's output. tx records the paths, and takes their growth as progress. */
export interface IOCapture {
  transcriptPath?: string;
  stderrPath?: string;
  stdoutPath?: string;
}

export type CaptureIO = (runId: string, task: Task) => IOCapture | Promise<IOCapture>;

/** What a hook is told of its run. */
export interface RunContext {
  workerId: string;
  runId: string;
  /** 1, plus the attempts that the task has spent. */
  attempt: number;
  /** The directory to work in: the project's, or with worktree isolation, the task's own. */
  cwd: string;
  /** Aborted when the run is cancelled, times out or loses its claim, or the worker is stopped. */
  signal: AbortSignal;
  /** Yours to use, and empty at the start of each run. */
  state: Record<string, unknown>;
  /** The paths from `captureIO`, made absolute. Their folders exist. */
  io: IOCapture;
  /** Leases are renewed for you. This renews now, counts as progress, and throws if the claim is lost. */
  renewLease(): Promise<void>;
  /** Writes a line to stderr under the worker's name, and to the run's timeline. */
  log(message: string): void;
}
