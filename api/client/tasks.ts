import type { Graph } from "../../core/graph/picture.js";
import type { Lookalike } from "../../core/memory/lookalikes.js";
import type { Checkpoint } from "../../core/people/checkpoints.js";
import type { Question } from "../../core/people/questions.js";
import type { BoardColumn } from "../../core/tasks/board.js";
import type { TaskFields } from "../../core/tasks/create.js";
import type { LabelCount } from "../../core/tasks/labels.js";
import type { TaskFilter } from "../../core/tasks/list.js";
import type { RetryOptions } from "../../core/tasks/retry.js";
import type { Task, TaskTree } from "../../core/tasks/task.js";
import type { TaskChanges } from "../../core/tasks/update.js";
import type { Explanation } from "../../core/tasks/why.js";
import type { Diff } from "../../runtime/landing/diff.js";
import * as graph from "../operations/graph.js";
import { dedupe } from "../operations/memory.js";
import * as people from "../operations/people.js";
import * as tasks from "../operations/tasks.js";
import type { ChangedTask, DoneResult, LinkResult, Reverted, TaskDetail } from "../results.js";
import type { Send } from "./send.js";

/** `tx.tasks`. Wherever an id is taken, a unique prefix will do. */
export interface TasksClient {
  create(task: TaskFields): Promise<ChangedTask>;
  get(id: string): Promise<TaskDetail>;
  /** Highest score first. */
  list(filter?: TaskFilter): Promise<Task[]>;
  /** Unclaimed tasks whose blockers are done; ten unless a limit is given. */
  ready(filter?: Pick<TaskFilter, "labels" | "limit">): Promise<Task[]>;
  /** Labels and blockers are added, metadata is merged, and null clears a field. */
  update(id: string, changes: Omit<TaskChanges, "groupContext">): Promise<ChangedTask>;
  done(id: string, options?: { summary?: string; result?: unknown; noChange?: boolean }): Promise<DoneResult>;
  /** Makes a task runnable again, with all its attempts. */
  reset(id: string): Promise<Task>;
  /** Has failed or cancelled tasks tried again, or all that have failed. */
  retry(
    ids: string | string[] | { all: true },
    options?: RetryOptions & { alike?: boolean },
  ): Promise<Task[]>;
  /** Returns all that were cancelled, which with `cascade` includes those that waited for them. */
  cancel(ids: string | string[], options?: { cascade?: boolean }): Promise<Task[]>;
  /** Its work that has yet to land, or else what landed. Throws if there is none. */
  diff(id: string): Promise<Diff>;
  /** Resolves once its landed work is off the target, and throws if that conflicts or fails a check. */
  revert(id: string, options?: { wait?: boolean }): Promise<Reverted>;
  delete(id: string, options?: { cascade?: boolean }): Promise<Task>;
  /** Brings back a deleted task, with the descendants that went with it and its links. */
  restore(id: string): Promise<ChangedTask>;
  /** Leaves a note for whoever works on it next. */
  checkpoint(id: string, note: string): Promise<Checkpoint>;
  /** Ends its claim, and passes it to an agent profile, or if none has that name, to a worker. */
  handoff(id: string, to: string, note?: string): Promise<Task>;
  /** Parks it until a person answers. */
  ask(id: string, question: string, options?: { choices?: string[] }): Promise<Question>;
  /** A small number stands for one of the question's choices. */
  answer(id: string, answer: string): Promise<Question>;
  score(id: string, score?: number): Promise<Task>;
  /** Makes the first task wait for the second. */
  block(id: string, blockerId: string): Promise<LinkResult>;
  unblock(id: string, blockerId: string): Promise<LinkResult>;
  children(id: string): Promise<Task[]>;
  blockers(id: string): Promise<Task[]>;
  blocking(id: string): Promise<Task[]>;
  /** From the root down to the task itself. */
  path(id: string): Promise<Task[]>;
  tree(id: string): Promise<TaskTree>;
  /** The tree of every task that has no parent. */
  trees(): Promise<TaskTree[]>;
  /** The whole graph, or the part around one task. */
  graph(id?: string, options?: { limit?: number }): Promise<Graph>;
  /** The tasks by stage. */
  board(options?: { search?: string; limit?: number }): Promise<BoardColumn[]>;
  /** Pairs of tasks that look alike, most alike first. */
  dedupe(options?: {
    threshold?: number;
    limit?: number;
    includeDone?: boolean;
  }): Promise<{ pairs: Lookalike[]; notices: string[] }>;
  why(id: string): Promise<Explanation>;
  setGroupContext(id: string, context: string): Promise<Task>;
  clearGroupContext(id: string): Promise<Task>;
}

/** `tx.labels`. A label exists for as long as some task has it. */
export interface LabelsClient {
  assign(taskId: string, name: string): Promise<Task>;
  unassign(taskId: string, name: string): Promise<Task>;
  list(): Promise<LabelCount[]>;
}

// Loaded on first use, with git and the swarm behind it.
const remedies = () => import("../operations/remedies.js");

/** @internal */
export function tasksClient(send: Send): TasksClient {
  return {
    create: (task) => send(tasks.add, task),
    get: (id) => send(tasks.show, { id }),
    list: (filter = {}) => send(tasks.list, filter),
    ready: (filter = {}) => send(tasks.ready, filter),
    update: (id, changes) => send(tasks.update, { ...changes, id }),
    done: (id, options) => send(tasks.done, { ...options, id }),
    reset: (id) => send(tasks.reset, { id }),
    retry: async (ids, options) =>
      send((await remedies()).retry, {
        ...options,
        ...(typeof ids === "object" && "all" in ids ? ids : { ids: [ids].flat() }),
      }),
    cancel: async (ids, options) => send((await remedies()).cancel, { ...options, ids: [ids].flat() }),
    diff: async (id) => send((await remedies()).diff, { id }),
    revert: async (id, options) => send((await remedies()).revert, { ...options, id }),
    delete: (id, options) => send(tasks.remove, { ...options, id }),
    restore: (id) => send(people.restore, { id }),
    checkpoint: (id, note) => send(people.checkpoint, { id, note }),
    handoff: (id, to, note) => send(people.handoff, { id, to, note }),
    ask: (id, question, options) => send(people.ask, { ...options, id, question }),
    answer: (id, answer) => send(people.answer, { id, answer }),
    score: (id, score) => send(tasks.score, { id, score }),
    block: (taskId, blockerId) => send(graph.block, { taskId, blockerId }),
    unblock: (taskId, blockerId) => send(graph.unblock, { taskId, blockerId }),
    children: (id) => send(graph.children, { id }),
    blockers: (id) => send(graph.blockers, { id }),
    blocking: (id) => send(graph.blocking, { id }),
    path: (id) => send(graph.path, { id }),
    tree: (id) => send(graph.tree, { id }) as Promise<TaskTree>,
    trees: () => send(graph.tree, {}) as Promise<TaskTree[]>,
    graph: (id, options) => send(graph.graph, { ...options, id }),
    board: (options = {}) => send(tasks.board, options),
    dedupe: (options = {}) => send(dedupe, options),
    why: (id) => send(graph.why, { id }),
    setGroupContext: (taskId, context) => send(tasks.setGroupContext, { taskId, context }),
    clearGroupContext: (taskId) => send(tasks.clearGroupContext, { taskId }),
  };
}

/** @internal */
export function labelsClient(send: Send): LabelsClient {
  return {
    assign: (taskId, name) => send(graph.assign, { taskId, name }),
    unassign: (taskId, name) => send(graph.unassign, { taskId, name }),
    list: () => send(graph.labels, {}),
  };
}
