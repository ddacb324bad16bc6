export const TASK_STATUSES = [
  "backlog",
  "ready",
  "planning",
  "active",
  "blocked",
  "review",
  "needs_review",
  "done",
  "cancelled",
] as const;

export type TaskStatus = (typeof TASK_STATUSES)[number];

/** A piece of work, with its place in the graph. Times are ISO 8601 in UTC. */
export interface Task {
  id: string;
  title: string;
  description: string;
  status: TaskStatus;
  /** Why tx last moved it to this status, as when it has spent its attempts. */
  statusReason: string | null;
  /** Higher runs first. */
  score: number;
  parentId: string | null;
  createdAt: string;
  updatedAt: string;
  completedAt: string | null;
  /** The tasks that it waits for, including those that are done. */
  blockedBy: string[];
  blocks: string[];
  children: string[];
  /** Its status is workable, all its blockers are done, and it is not held back. */
  isReady: boolean;
  groupContext: string | null;
  /** Its own group context, else that of its nearest ancestor with one. */
  effectiveGroupContext: string | null;
  effectiveGroupContextSourceTaskId: string | null;
  labels: string[];
  metadata: Record<string, unknown>;
  /** The worker that holds a live claim on it. */
  claimedBy: string | null;
  /** Attempts spent, which is to say runs that failed through its own fault. */
  attempts: number;
  /** When the delay after its last failure ends. */
  retryAt: string | null;
  /** Neither it nor a descendant starts before this. */
  notBefore: string | null;
  /** The latest `notBefore` of it and its ancestors, while that is still to come. */
  heldUntil: string | null;
  /** From a day before this until it is closed, it is listed for a person's attention. */
  due: string | null;
  /** The agent profile that must run it, in place of the swarm's. */
  agent: string | null;
  /** A shell command that must pass before a run can complete it. */
  verify: string | null;
  /** What was reported when it was completed. */
  summary: string | null;
  /** A JSON Schema that its result must match before it is done. */
  resultSchema: Record<string, unknown> | null;
  /** The data that was reported with the summary, or null. */
  result: unknown;
}

/** A task with its descendants. */
export interface TaskTree extends Task {
  childTasks: TaskTree[];
}

export interface TaskRow {
  seq: number;
  id: string;
  status: TaskStatus;
  score: number;
  parent_id: string | null;
  agent: string | null;
  attempts: number;
  crashes: number;
  retry_at: number | null;
  not_before: number | null;
  held_until: number | null;
  due: number | null;
  run_id: string | null;
  created_at: number;
  updated_at: number;
  completed_at: number | null;
  open_blockers: number;
  open_children: number;
  gated: number;
  held: number;
  origin_id: string | null;
  title: string;
  status_reason: string | null;
  verify: string | null;
  summary: string | null;
  result_schema: string | null;
  result: string | null;
  group_context: string | null;
  metadata: string;
  description: string;
}

/** What the rules for moving a task need to know of it. */
export const STATE_COLUMNS = [
  "id",
  "status",
  "parent_id",
  "run_id",
  "attempts",
  "crashes",
  "retry_at",
  "open_blockers",
  "open_children",
  "gated",
] as const;

export type TaskState = Pick<TaskRow, (typeof STATE_COLUMNS)[number]>;

/** Whether a task is no longer work to do. Only one that is done, though, frees those that wait for it. */
export function isClosed(status: string | undefined): status is "done" | "cancelled" {
  return status === "done" || status === "cancelled";
}

/** The opposite, as a condition on the tasks that a query calls `table`. */
export function isOpenSql(table = "tasks"): string {
  return `(${table}.status <> 'done' AND ${table}.status <> 'cancelled')`;
}

export function isWorkable(status: TaskStatus): boolean {
  return !isClosed(status) && status !== "needs_review";
}

/** Whether a task of this status may be picked without anyone asking for it. */
export function isPickable(status: TaskStatus): boolean {
  return status === "backlog" || status === "ready" || status === "planning";
}
