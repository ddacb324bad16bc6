import * as z from "zod/mini";
import type { Artifact } from "../../core/artifacts/artifact.js";
import { artifactsOf } from "../../core/artifacts/artifacts.js";
import { refuseRuns } from "../../core/caller.js";
import { resolveId } from "../../core/ids.js";
import { type Checkpoint, checkpointsOf } from "../../core/people/checkpoints.js";
import { type Question, questionsOf } from "../../core/people/questions.js";
import { listRuns } from "../../core/runs/list.js";
import type { Run } from "../../core/runs/run.js";
import { readBoard } from "../../core/tasks/board.js";
import { completeTask } from "../../core/tasks/complete.js";
import { createTask, type TaskFields } from "../../core/tasks/create.js";
import { deleteTask } from "../../core/tasks/delete.js";
import { listTasks, readyTasks, type TaskFilter } from "../../core/tasks/list.js";
import { getTask, getTasks } from "../../core/tasks/read.js";
import { resetTask } from "../../core/tasks/status.js";
import { TASK_STATUSES, type Task } from "../../core/tasks/task.js";
import { type TaskChanges, updateTask } from "../../core/tasks/update.js";
import * as input from "../inputs.js";
import * as say from "../mcp/readable.js";
import { mutation, query } from "../operation.js";
import { changeTask, withWarnings } from "./change.js";

const title = () => input.filledText(10_000);

const fields = () => ({
  description: input.optional(input.text(), "what to do, in full"),
  score: input.optional(input.number(), "priority; higher runs first, and the default is 0"),
  parentId: input.optional(z.nullable(input.name()), "the task that this is part of"),
  labels: input.optional(input.listOf(input.label()), "labels to give it"),
  blockedBy: input.optional(input.listOf(input.name()), "tasks that it must wait for"),
  verify: input.optional(z.nullable(input.command()), "a shell command that must pass"),
  resultSchema: input.optional(z.nullable(input.jsonObject()), "a JSON Schema that its result must match"),
  agent: input.optional(z.nullable(input.name()), "the agent profile that must run it"),
  notBefore: input.optional(z.nullable(input.text(100)), "earliest start: 2h, 22:00 or a date"),
  due: input.optional(z.nullable(input.text(100)), "deadline, likewise"),
  metadata: input.optional(input.jsonObject(), 'your own data, such as {"ticket":12}'),
});

const filters = () => ({
  labels: input.optional(input.listOf(input.label()), "only tasks with all of these labels"),
  limit: input.optional(input.whole(0), "the most to return"),
});

export const add = mutation({
  name: "tasks.add",
  description: "Create a task.",
  destructive: false,
  input: () => ({ title: input.described(title(), "a few words that name the work"), ...fields() }),
  async handle(db, task) {
    const { id, warnings } = await createTask(db, task);
    return withWarnings(db, id, warnings);
  },
  route: { at: "POST /tasks", status: 201 },
  tool: {
    name: "tx_add",
    group: "tasks",
    readable: say.task("Created"),
    // It cannot set a verify command, which would run outside its sandbox.
    inRun: {
      description: "Create a task for work that you found and that is not yours to do now.",
      only: ["title", "description", "score", "parentId", "labels", "blockedBy"],
    },
  },
  method: "tasks.create",
  positional: (task: TaskFields) => task,
  fromSandbox: true,
});

export const list = query({
  name: "tasks.list",
  description: "List tasks, highest score first.",
  input: () => ({
    status: input.optional(input.listOf(input.oneOf(TASK_STATUSES)), "only tasks with one of these statuses"),
    search: input.optional(input.text(), "text to find in the title or description"),
    ...filters(),
  }),
  handle: listTasks,
  listKey: "tasks",
  route: "GET /tasks",
  tool: { name: "tx_list", group: "tasks", readable: say.tasks("task") },
  positional: (filter?: TaskFilter) => filter ?? {},
  fromSandbox: true,
});

export const board = query({
  name: "tasks.board",
  description: "List tasks by stage: waiting, runnable, active, needing attention and done.",
  input: () => ({
    search: input.optional(input.text(), "text to find in the title or description"),
    limit: input.optional(input.whole(1, 1000), "the most for each stage; 30 by default"),
  }),
  handle: (db, { search, limit = 30 }) => readBoard(db, search, limit),
  listKey: "columns",
  route: "GET /tasks/board",
  fromSandbox: true,
});

export const ready = query({
  name: "tasks.ready",
  description: "List unclaimed tasks whose blockers are done, best first (10 by default).",
  input: filters,
  handle: (db, { labels, limit = 10 }) => readyTasks(db, { labels, limit }),
  listKey: "tasks",
  route: "GET /tasks/ready",
  tool: { name: "tx_ready", group: "tasks", readable: say.tasks("ready task") },
  positional: (filter?: Pick<TaskFilter, "labels" | "limit">) => filter ?? {},
  fromSandbox: true,
});

/** A task with its runs, newest first. */
export interface TaskDetail extends Task {
  runs: Run[];
  lastCheckpoint: Checkpoint | null;
  /** Its last ten, oldest first. */
  questions: Question[];
  /** Oldest first. */
  artifacts: Artifact[];
}

export const show = query({
  name: "tasks.show",
  description: "Show a task with its links, runs and last checkpoint.",
  input: () => ({ id: input.taskId() }),
  async handle(db, { id }): Promise<TaskDetail> {
    const task = await getTask(db, await resolveId(db, "task", id));
    const { runs } = await listRuns(db, { taskId: task.id });
    const [lastCheckpoint = null] = await checkpointsOf(db, task.id, 1);
    const artifacts = await artifactsOf(db, [task.id]);
    return { ...task, runs, lastCheckpoint, questions: await questionsOf(db, task.id), artifacts };
  },
  route: "GET /tasks/:id",
  tool: {
    name: "tx_show",
    group: "tasks",
    readable: say.detail,
    inRun: { ownTask: "id", description: "Show a task; your own by default." },
    inReview: { ownTask: "id" },
  },
  method: "tasks.get",
  positional: (id: string) => ({ id }),
  fromSandbox: true,
});

export const update = mutation({
  name: "tasks.update",
  description: "Change a task. Labels and blockers are added; metadata is merged; null clears.",
  destructive: true,
  input: () => ({
    id: input.taskId(),
    title: input.optional(title(), "a few words that name the work"),
    status: input.optional(input.oneOf(TASK_STATUSES), "its new status"),
    ...fields(),
  }),
  async handle(db, { id: given, ...changes }) {
    const id = await resolveId(db, "task", given);
    return withWarnings(db, id, await updateTask(db, id, changes));
  },
  route: "PATCH /tasks/:id",
  tool: { name: "tx_update", group: "tasks", readable: say.task("Updated") },
  positional: (id: string, changes: Omit<TaskChanges, "groupContext">) => ({ ...changes, id }),
  fromSandbox: true,
});

export const score = mutation({
  name: "tasks.score",
  description: "Get a task's score, or set it.",
  destructive: true,
  input: () => ({ id: input.taskId(), score: fields().score }),
  handle: (db, { id: given, score }) => changeTask(db, given, (id) => updateTask(db, id, { score })),
  route: "PUT /tasks/:id/score",
  tool: { name: "tx_score", group: "graph", readable: say.task("Score of") },
  positional: (id: string, score?: number) => ({ id, score }),
  fromSandbox: true,
});

export interface DoneResult {
  task: Task;
  /** The ids of `nowReady`. */
  unblocked: string[];
  nowReady: Task[];
  /** Set when a run reports its own task, which becomes done only once the run has ended well. */
  reported?: boolean;
}

export const done = mutation({
  name: "tasks.done",
  description: "Complete a task, and learn which tasks that unblocks.",
  destructive: true,
  input: () => ({
    id: input.taskId(),
    summary: input.optional(input.text(64_000), "what was done, for the tasks that build on it"),
    result: input.optional(input.json(), "data for those tasks; it must match the task's result schema"),
    noChange: input.optional(input.flag(), "in a run: the task rightly changes no file"),
  }),
  async handle(db, { id: given, summary, result: data, noChange }): Promise<DoneResult> {
    const id = await resolveId(db, "task", given);
    const { unblocked, reported } = await completeTask(db, id, {
      summary,
      result: JSON.stringify(data),
      changesNothing: noChange,
    });
    const nowReady = await getTasks(db, unblocked);
    const result = { task: await getTask(db, id), unblocked: nowReady.map((task) => task.id), nowReady };
    return reported ? { ...result, reported } : result;
  },
  route: "POST /tasks/:id/done",
  tool: {
    name: "tx_done",
    group: "tasks",
    readable: say.done,
    inRun: {
      ownTask: "id",
      description: "Report that your task is finished. Call it once, when all the work is complete.",
    },
  },
  positional: (id: string) => ({ id }),
  fromSandbox: true,
});

export const reset = mutation({
  name: "tasks.reset",
  description: "Make a task runnable again, with all its attempts.",
  destructive: true,
  input: () => ({ id: input.taskId() }),
  async handle(db, { id: given }) {
    refuseRuns(db.caller, "reset a task");
    return changeTask(db, given, (id) => resetTask(db, id));
  },
  route: "POST /tasks/:id/reset",
  tool: { name: "tx_reset", group: "graph", readable: say.task("Reset") },
  positional: (id: string) => ({ id }),
});

export const remove = mutation({
  name: "tasks.delete",
  description: "Delete a task.",
  destructive: true,
  input: () => ({ id: input.taskId(), cascade: input.optional(input.flag(), "delete its descendants too") }),
  handle: async (db, { id, cascade = false }) => deleteTask(db, await resolveId(db, "task", id), cascade),
  route: "DELETE /tasks/:id",
  tool: { name: "tx_delete", group: "tasks", readable: say.task("Deleted") },
  positional: (id: string) => ({ id }),
  fromSandbox: true,
});

export const setGroupContext = mutation({
  name: "tasks.setGroupContext",
  description: "Set context that a task shares with all its descendants.",
  destructive: true,
  input: () => ({
    taskId: input.taskId(),
    context: input.described(input.filledText(), "the text to share"),
  }),
  handle: (db, { taskId, context }) =>
    changeTask(db, taskId, (id) => updateTask(db, id, { groupContext: context })),
  route: "PUT /tasks/:taskId/group-context",
  tool: { name: "tx_group_context_set", group: "graph", readable: say.task("Set the group context of") },
  positional: (id: string, context: string) => ({ taskId: id, context }),
});

export const clearGroupContext = mutation({
  name: "tasks.clearGroupContext",
  description: "Remove a task's own group context.",
  destructive: true,
  input: () => ({ taskId: input.taskId() }),
  handle: (db, { taskId }) => changeTask(db, taskId, (id) => updateTask(db, id, { groupContext: null })),
  route: "DELETE /tasks/:taskId/group-context",
  tool: {
    name: "tx_group_context_clear",
    group: "graph",
    readable: say.task("Cleared the group context of"),
  },
  positional: (id: string) => ({ taskId: id }),
});
