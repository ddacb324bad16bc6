import { requireOwnTask } from "../../core/caller.js";
import { readGraph } from "../../core/graph/picture.js";
import { resolveId } from "../../core/ids.js";
import { taskPath, taskTrees } from "../../core/tasks/hierarchy.js";
import { assignLabel, listLabels, unassignLabel } from "../../core/tasks/labels.js";
import { addLink, removeLink } from "../../core/tasks/links.js";
import { blockersOf, childrenOf, dependentsOf } from "../../core/tasks/list.js";
import type { Task, TaskTree } from "../../core/tasks/task.js";
import { explainTask } from "../../core/tasks/why.js";
import * as input from "../inputs.js";
import * as say from "../mcp/readable.js";
import { mutation, query } from "../operation.js";
import { changeTask } from "./change.js";

const link = () => ({
  taskId: input.described(input.name(), "the task that waits"),
  blockerId: input.described(input.name(), "the task that it waits for"),
});

const oneTask = () => ({ id: input.taskId() });
const labelled = () => ({ taskId: input.taskId(), name: input.described(input.label(), "the label") });

export interface LinkResult {
  success: true;
  task: Task;
  /** Set when the link is allowed but leaves the task unable to run. */
  warning?: string;
}

export const block = mutation({
  name: "tasks.block",
  description: "Make a task wait for another. A cycle is refused.",
  destructive: false,
  input: link,
  async handle(db, { taskId, blockerId }): Promise<LinkResult> {
    const blocker = await resolveId(db, "task", blockerId);
    const task = await changeTask(db, taskId, (id) => addLink(db, id, blocker));

    const isAncestor =
      task.parentId !== null && (await taskPath(db, task.id)).some(({ id }) => id === blocker);
    if (!isAncestor) return { success: true, task };
    const warning = `${blocker} contains ${task.id} and so waits for it too; neither can run until a person completes one`;
    return { success: true, task, warning };
  },
  route: "POST /tasks/:taskId/block",
  tool: { name: "tx_block", group: "tasks", readable: say.link },
  positional: (id: string, blockerId: string) => ({ taskId: id, blockerId }),
  fromSandbox: true,
});

export const unblock = mutation({
  name: "tasks.unblock",
  description: "Stop a task waiting for another.",
  destructive: true,
  input: link,
  async handle(db, { taskId, blockerId }): Promise<LinkResult> {
    const task = await changeTask(db, taskId, async (id) => {
      requireOwnTask(db.caller, id, "unblock");
      await removeLink(db, id, await resolveId(db, "task", blockerId));
    });
    return { success: true, task };
  },
  route: "DELETE /tasks/:taskId/block/:blockerId",
  tool: { name: "tx_unblock", group: "tasks", readable: say.link },
  positional: (id: string, blockerId: string) => ({ taskId: id, blockerId }),
  fromSandbox: true,
});

export const children = query({
  name: "tasks.children",
  description: "List a task's children.",
  input: oneTask,
  handle: async (db, { id }) => childrenOf(db, await resolveId(db, "task", id)),
  listKey: "tasks",
  route: "GET /tasks/:id/children",
  tool: { name: "tx_children", group: "tasks", readable: say.tasks("child task") },
  positional: (id: string) => ({ id }),
  fromSandbox: true,
});

export const blockers = query({
  name: "tasks.blockers",
  description: "List the tasks that a task waits for.",
  input: oneTask,
  handle: async (db, { id }) => blockersOf(db, await resolveId(db, "task", id)),
  listKey: "tasks",
  route: "GET /tasks/:id/blockers",
  tool: { name: "tx_blockers", group: "graph", readable: say.tasks("blocker") },
  positional: (id: string) => ({ id }),
  fromSandbox: true,
});

export const blocking = query({
  name: "tasks.blocking",
  description: "List the tasks that wait for a task.",
  input: oneTask,
  handle: async (db, { id }) => dependentsOf(db, await resolveId(db, "task", id)),
  listKey: "tasks",
  route: "GET /tasks/:id/blocking",
  tool: { name: "tx_blocking", group: "graph", readable: say.tasks("waiting task") },
  positional: (id: string) => ({ id }),
  fromSandbox: true,
});

export const path = query({
  name: "tasks.path",
  description: "List a task's ancestors from the root down, then the task.",
  input: oneTask,
  handle: async (db, { id }) => taskPath(db, await resolveId(db, "task", id)),
  listKey: "tasks",
  route: "GET /tasks/:id/path",
  tool: { name: "tx_path", group: "graph", readable: say.tasks("step") },
  positional: (id: string) => ({ id }),
  fromSandbox: true,
});

export const tree = query({
  name: "tasks.tree",
  description: "Show a task with its descendants, or with no id, every tree.",
  input: () => ({ id: input.optional(input.name(), "the task at the top") }),
  async handle(db, { id }): Promise<TaskTree | TaskTree[]> {
    return id ? ((await taskTrees(db, await resolveId(db, "task", id)))[0] as TaskTree) : taskTrees(db);
  },
  listKey: "tasks",
  route: ["GET /tasks/tree", { at: "GET /tasks/:id/tree", key: undefined }],
  tool: { name: "tx_tree", group: "tasks", readable: say.tree },
  fromSandbox: true,
});

export const graph = query({
  name: "tasks.graph",
  description: "Lay out the graph of tasks, or the part around one, and find its longest chain.",
  input: () => ({
    id: input.optional(input.name(), "only this task's subtree, what it waits for and what waits for it"),
    limit: input.optional(input.whole(), "the most tasks to keep"),
  }),
  handle: async (db, { id, limit }) => readGraph(db, id && (await resolveId(db, "task", id)), limit),
  route: ["GET /tasks/graph", "GET /tasks/:id/graph"],
  positional: (id?: string) => ({ id }),
  fromSandbox: true,
});

export const why = query({
  name: "tasks.why",
  description: "Explain why a task is not running, down to the root cause.",
  input: oneTask,
  handle: async (db, { id }) => explainTask(db, await resolveId(db, "task", id)),
  route: "GET /tasks/:id/why",
  tool: { name: "tx_why", group: "tasks", readable: say.why },
  positional: (id: string) => ({ id }),
  fromSandbox: true,
});

export const assign = mutation({
  name: "labels.assign",
  description: "Give a task a label.",
  destructive: false,
  input: labelled,
  handle: (db, { taskId, name }) => changeTask(db, taskId, (id) => assignLabel(db, id, name)),
  route: "PUT /tasks/:taskId/labels/:name",
  tool: { name: "tx_label_assign", group: "graph", readable: say.task("Labelled") },
  positional: (taskId: string, name: string) => ({ taskId, name }),
  fromSandbox: true,
});

export const unassign = mutation({
  name: "labels.unassign",
  description: "Take a label from a task.",
  destructive: true,
  input: labelled,
  handle: (db, { taskId, name }) => changeTask(db, taskId, (id) => unassignLabel(db, id, name)),
  route: "DELETE /tasks/:taskId/labels/:name",
  tool: { name: "tx_label_unassign", group: "graph", readable: say.task("Unlabelled") },
  positional: (taskId: string, name: string) => ({ taskId, name }),
  fromSandbox: true,
});

export const labels = query({
  name: "labels.list",
  description: "List the labels in use, with how many tasks have each.",
  input: () => ({}),
  handle: listLabels,
  listKey: "labels",
  route: "GET /labels",
  fromSandbox: true,
});
