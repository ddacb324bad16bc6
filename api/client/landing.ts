import type { Change } from "../../core/changes/list.js";
import type { Review } from "../../core/changes/review.js";
import type { Task } from "../../core/tasks/task.js";
import type { CheckReport } from "../../runtime/folders/check-now.js";
import type { Cleaned, WorktreeInfo } from "../../runtime/folders/worktrees.js";
import type { ReviewDetail, Verification } from "../results.js";
import type { Send } from "./send.js";

/** `tx.verify`. */
export interface VerifyClient {
  set(id: string, command: string, options?: { resultSchema?: Record<string, unknown> }): Promise<Task>;
  show(id: string): Promise<Verification>;
  /** Runs the task's checks now. A check that fails is reported, not thrown. */
  run(id: string, options?: { timeoutMs?: number }): Promise<CheckReport>;
  clear(id: string): Promise<Task>;
}

/** `tx.queue`. */
export interface QueueClient {
  /** The work that has not landed, nearest to landing first. */
  list(): Promise<Change[]>;
}

/** `tx.reviews`, for work done under `land: "review"`. */
export interface ReviewsClient {
  list(): Promise<Review[]>;
  diff(id: string): Promise<ReviewDetail>;
  /** Resolves once the work has landed, and throws if it has had to go back to its agent. */
  approve(id: string, options?: { wait?: boolean }): Promise<Task>;
  reject(id: string, reason: string): Promise<Task>;
}

/** `tx.worktrees`. */
export interface WorktreesClient {
  list(): Promise<WorktreeInfo[]>;
  /** Throws if the task has no folder on this machine. */
  path(id: string): Promise<{ path: string }>;
  /** Unmerged work is removed only by force. */
  clean(options?: { taskId?: string; force?: boolean; dryRun?: boolean }): Promise<Cleaned>;
}

// Loaded on first use, with git and the swarm behind it.
const landing = () => import("../operations/landing.js");

/** @internal */
export function verifyClient(send: Send): VerifyClient {
  return {
    set: async (id, command, options) => send((await landing()).setVerify, { ...options, id, command }),
    show: async (id) => send((await landing()).showVerify, { id }),
    run: async (id, options) => send((await landing()).runVerify, { ...options, id }),
    clear: async (id) => send((await landing()).clearVerify, { id }),
  };
}

/** @internal */
export function queueClient(send: Send): QueueClient {
  return { list: async () => send((await landing()).queue, {}) };
}

/** @internal */
export function reviewsClient(send: Send): ReviewsClient {
  return {
    list: async () => send((await landing()).reviews, {}),
    diff: async (id) => send((await landing()).reviewDiff, { id }),
    approve: async (id, options) => send((await landing()).approve, { ...options, id }),
    reject: async (id, reason) => send((await landing()).reject, { id, reason }),
  };
}

/** @internal */
export function worktreesClient(send: Send): WorktreesClient {
  return {
    list: async () => send((await landing()).worktrees, {}),
    path: async (id) => send((await landing()).worktreePath, { id }),
    clean: async (options = {}) => send((await landing()).clean, options),
  };
}
