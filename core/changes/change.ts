import { appendEvent } from "../events/events.js";
import { insertRow } from "../store/rows.js";
import { IS_OPEN_CHANGE } from "../store/schema.js";
import type { Db } from "../store/store.js";

/**
 * - `draft`: its agent has yet to finish it, or to mend it.
 * - `submitted`: finished. A run of its task skips the agent, and takes it on from here.
 * - `review`: waits for a person, here or at its pull request.
 * - `queued`: in a swarm's queue.
 * - `landing`: the target is being moved to it. Whether it was is for git to say.
 * - `landed`: on the target, or for work done in place, accepted.
 * - `dropped`: its task went on without it.
 */
export type ChangeState = "draft" | "submitted" | "review" | "queued" | "landing" | "landed" | "dropped";

/** Any that is open can also be dropped, or be found on the target. */
const NEXT: Record<ChangeState, readonly ChangeState[]> = {
  draft: ["submitted", "queued"],
  submitted: ["queued", "review", "draft"],
  review: ["submitted", "draft"],
  queued: ["landing", "submitted", "draft"],
  landing: ["queued", "submitted", "draft"],
  landed: [],
  dropped: [],
};

/** A task's work on its way to the target. A task has at most one that is open. See the schema for each column. */
export interface ChangeRow {
  id: number;
  task_id: string;
  state: ChangeState;
  run_id: string | null;
  agent: string | null;
  target: string | null;
  remote: string | null;
  base: string | null;
  head: string | null;
  tree: string | null;
  swarm_check: string | null;
  checked_tree: string | null;
  checks: string;
  needs_review: number;
  approved_tree: string | null;
  landing_run_id: string | null;
  landing_commit: string | null;
  conflicts: number;
  submitted_at: number | null;
  updated_at: number;
  findings: string | null;
  rejection: string | null;
  summary: string | null;
  result: string | null;
  size: string | null;
  reverts: string | null;
  starts_afresh: number;
  reviewer: string | null;
  reviewed_tree: string | null;
  rejections: number;
  by_request: number;
  request: string | null;
}

/** A change's pull request, from before it is opened. */
export interface Request {
  branch: string;
  number?: number;
  url?: string;
  /** The commit that tx last left its branch at, and the head of the work that went into that. */
  head?: string;
  proposed?: string;
  /** The last commit of the branch that the work has taken in, and one that is about to become that. */
  known?: string;
  pushing?: string;
  /** The ids of what its agent has been told of, and of the heads that are past. */
  heard: string[];
  /** Its task was given up, and nothing is left to close. */
  isWithdrawn?: boolean;
}

export type ChangeColumns = Partial<Omit<ChangeRow, "id" | "task_id" | "state">>;

/** For a query on `tasks`: whether the task has work that has not landed. */
export const HAS_OPEN_CHANGE = `EXISTS (SELECT 1 FROM changes WHERE task_id = tasks.id AND ${IS_OPEN_CHANGE})`;

export async function openChangeOf(db: Db, taskId: string): Promise<ChangeRow | undefined> {
  return (await openChangesOf(db, [taskId]))[0];
}

export async function openChangesOf(db: Db, taskIds: readonly string[]): Promise<ChangeRow[]> {
  if (taskIds.length === 0) return [];
  return db.all(`SELECT * FROM changes WHERE task_id IN :taskIds AND ${IS_OPEN_CHANGE}`, { taskIds });
}

/** The task's open change, which is made a draft if there is none. */
export async function ensureChange(db: Db, taskId: string, columns: ChangeColumns = {}): Promise<ChangeRow> {
  const open = await openChangeOf(db, taskId);
  if (open) return open;
  await insertRow(db, "changes", { ...columns, task_id: taskId, state: "draft", updated_at: db.now });
  return (await openChangeOf(db, taskId)) as ChangeRow;
}

/** The one way to write a change. It may stay in its state. */
export async function moveChange(
  db: Db,
  change: ChangeRow,
  state: ChangeState,
  columns: ChangeColumns = {},
): Promise<ChangeRow> {
  const isEnd = NEXT[state].length === 0 && NEXT[change.state].length > 0;
  if (state !== change.state && !isEnd && !NEXT[change.state].includes(state))
    throw new Error(`the change of ${change.task_id} cannot go from ${change.state} to ${state}`);

  // An approval is of one piece of work, and a draft is about to be another.
  const written = {
    ...(state === "draft" && { approved_tree: null }),
    ...columns,
    state,
    updated_at: db.now,
  };
  await db.update("changes", [{ ...written, id: change.id }]);
  if (state !== change.state) await appendEvent(db, `change.${state}`, { taskId: change.task_id });
  return { ...change, ...written };
}

/** Has a task's agent take up its finished work again. Work that may have landed is left for git to speak for. */
export async function reopenChange(db: Db, taskId: string): Promise<void> {
  const change = await openChangeOf(db, taskId);
  if (change && change.state !== "landing")
    await moveChange(db, change, "draft", { conflicts: 0, findings: null });
}

export async function dropChanges(db: Db, taskIds: readonly string[]): Promise<void> {
  for (const change of await openChangesOf(db, taskIds)) await moveChange(db, change, "dropped");
}

/** Whether its agent is not needed again. */
export function isFinished(
  change: ChangeRow | undefined,
): change is ChangeRow & { run_id: string; agent: string } {
  return change !== undefined && change.state !== "draft";
}

/** Whether a person has yet to approve it as it now is. */
export function awaitsApproval({
  needs_review,
  findings,
  approved_tree: approved,
  tree,
}: ChangeRow): boolean {
  return (
    (needs_review === 1 || findings !== null) && approved !== "" && (approved === null || approved !== tree)
  );
}

/** Whether its reviewer has yet to judge it as it now is. What is held for a person, or approved by one, is past that. */
export function awaitsReviewer(change: ChangeRow | undefined): change is ChangeRow & { reviewer: string } {
  if (!isFinished(change) || change.reviewer === null || change.tree === null) return false;
  return (
    change.findings === null && change.tree !== change.reviewed_tree && change.tree !== change.approved_tree
  );
}

/** The same, for a query on `changes`. */
export const AWAITS_REVIEWER = `reviewer IS NOT NULL AND findings IS NULL
  AND tree <> coalesce(reviewed_tree, '') AND tree <> coalesce(approved_tree, '')`;

/** Whether it is for people to merge. One that changes nothing needs no request. */
export function goesByRequest({ by_request, base, head, request }: ChangeRow): boolean {
  return by_request === 1 && (base !== head || request !== null);
}

export function requestOf(change: Pick<ChangeRow, "request"> | undefined): Request | undefined {
  return change?.request ? JSON.parse(change.request) : undefined;
}

/** The branch that it is for, unless it was done in place. */
export function targetOf({ target, remote }: ChangeRow): { branch: string; remote?: string } | undefined {
  return target ? { branch: target, remote: remote ?? undefined } : undefined;
}

/** The commands that it must pass: its task's own, and then the swarms'. */
export function checksFor(
  change: Pick<ChangeRow, "swarm_check"> | undefined,
  own: string | null,
  swarms?: string,
): string[] {
  return [...new Set([own, change?.swarm_check, swarms])].flatMap((command) => command ?? []);
}
