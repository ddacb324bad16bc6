import { requireOwnTask } from "../../core/caller.js";
import { readGraph } from "../../core/graph/picture.js";
import { resolveId } from "../../core/ids.js";
import type { Db } from "../../core/store/store.js";
import { taskPath, taskTrees } from "../../core/tasks/hierarchy.js";
import { assignLabel, listLabels, unassignLabel } from "../../core/tasks/labels.js";
import { addLink, removeLink } from "../../core/tasks/links.js";
import { blockersOf, childrenOf, dependentsOf } from "../../core/tasks/list.js";
import type { Task, TaskTree } from "../../core/tasks/task.js";
import { explainTask } from "../../core/tasks/why.js";
import * as input from "../inputs.js";
import { mutation, type Operation, query } from "../operation.js";
import type { LinkResult } from "../results.js";
import { changeTask } from "./change.js";

const link = () => ({
  taskId: input.described(input.name(), "the task that waits"),
  blockerId: input.described(input.name(), "the task that it waits for"),
});

const labelled = () => ({ taskId: input.taskId(), name: input.described(input.label(), "the label") });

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
});

function related(
  name: string,
  description: string,
  find: (db: Db, id: string) => Promise<Task[]>,
): Operation<{ id: string }, Task[]> {
  return query({
    name,
    description,
    input: () => ({ id: input.taskId() }),
    handle: async (db, { id }) => find(db, await resolveId(db, "task", id)),
  });
}

export const children = related("tasks.children", "List a task's children.", childrenOf);
export const blockers = related("tasks.blockers", "List the tasks that a task waits for.", blockersOf);
export const blocking = related("tasks.blocking", "List the tasks that wait for a task.", dependentsOf);
export const path = related(
  "tasks.path",
  "List a task's ancestors from the root down, then the task.",
  taskPath,
);

export const tree = query({
  name: "tasks.tree",
  description: "Show a task with its descendants, or with no id, every tree.",
  input: () => ({ id: input.optional(input.name(), "the task at the top") }),
  async handle(db, { id }): Promise<TaskTree | TaskTree[]> {
    return id ? ((await taskTrees(db, await resolveId(db, "task", id)))[0] as TaskTree) : taskTrees(db);
  },
});

export const graph = query({
  name: "tasks.graph",
  description: "Lay out the graph of tasks, or the part around one, and find its longest chain.",
  input: () => ({
    id: input.optional(input.name(), "only this task's subtree, what it waits for and what waits for it"),
    limit: input.optional(input.whole(), "the most tasks to keep"),
  }),
  handle: async (db, { id, limit }) => readGraph(db, id && (await resolveId(db, "task", id)), limit),
});

export const why = query({
  name: "tasks.why",
  description: "Explain why a task is not running, down to the root cause.",
  input: () => ({ id: input.taskId() }),
  handle: async (db, { id }) => explainTask(db, await resolveId(db, "task", id)),
});

export const assign = mutation({
  name: "labels.assign",
  description: "Give a task a label.",
  destructive: false,
  input: labelled,
  handle: (db, { taskId, name }) => changeTask(db, taskId, (id) => assignLabel(db, id, name)),
});

export const unassign = mutation({
  name: "labels.unassign",
  description: "Take a label from a task.",
  destructive: true,
  input: labelled,
  handle: (db, { taskId, name }) => changeTask(db, taskId, (id) => unassignLabel(db, id, name)),
});

export const labels = query({
  name: "labels.list",
  description: "List the labels in use, with how many tasks have each.",
  input: () => ({}),
  handle: listLabels,
});
