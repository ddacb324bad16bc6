import { refuseRuns } from "../../core/caller.js";
import { ConflictError, ValidationError } from "../../core/errors.js";
import { resolveId } from "../../core/ids.js";
import { readStanding } from "../../core/report/standing.js";
import { earlierRuns } from "../../core/runs/list.js";
import { byId } from "../../core/store/rows.js";
import type { Db } from "../../core/store/store.js";
import { cancelTasks } from "../../core/tasks/cancel.js";
import { getTask, getTasks } from "../../core/tasks/read.js";
import { retryTasks } from "../../core/tasks/retry.js";
import type { Task } from "../../core/tasks/task.js";
import { txCommand } from "../../core/text/commands.js";
import { suggest } from "../../core/text/words.js";
import { findDiff, whyNoWork } from "../../runtime/landing/diff.js";
import { type Builder, submitRevert } from "../../runtime/landing/revert.js";
import { loadConfig } from "../../runtime/settings/config.js";
import { landAlone } from "../../runtime/swarm/approval.js";
import { buildProfiles } from "../../workers/drivers/profile.js";
import * as input from "../inputs.js";
import * as say from "../mcp/readable.js";
import { mutation, procedure } from "../operation.js";

// What a person does about the things that a report lists.

export const diff = procedure({
  name: "tasks.diff",
  description: "Show a task's work: what has yet to land, or else what landed.",
  writes: false,
  input: () => ({ id: input.taskId() }),
  async handle({ workspace, caller }, { id }) {
    const taskId = await workspace.read(caller, (db) => resolveId(db, "task", id));
    const found = await findDiff(workspace, taskId);
    if (found?.diff) return found;
    throw await whyNoWork(workspace, taskId);
  },
  route: "GET /tasks/:id/diff",
  tool: { name: "tx_diff", group: "reviews", readable: ({ stat }) => stat },
  positional: (id: string) => ({ id }),
});

export const retry = procedure({
  name: "tasks.retry",
  description: "Have failed or cancelled tasks tried again, with all their attempts.",
  writes: true,
  destructive: true,
  input: () => ({
    ids: input.optional(input.listOf(input.name()), "the tasks"),
    all: input.optional(input.flag(), "every task that has failed"),
    alike: input.optional(input.flag(), "also the tasks that failed as these did"),
    note: input.optional(input.filledText(64_000), "what to tell the agent"),
    agent: input.optional(input.name(), "the agent profile to use from now on"),
    fresh: input.optional(input.flag(), "start from a clean folder; the old work is kept on a branch"),
  }),
  async handle({ workspace, caller }, { ids: given = [], all = false, alike = false, ...options }) {
    if (all === given.length > 0)
      throw new ValidationError(
        "name the tasks to retry, or give --all, but not both",
        "`tx report` lists what failed",
      );
    const agents = options.agent ? [...buildProfiles(loadConfig(workspace.project).agents).keys()] : [];
    if (options.agent && !agents.includes(options.agent))
      throw new ValidationError(`there is no agent "${options.agent}"`, suggest(options.agent, agents));

    return workspace.write(caller, async (db) => {
      const named = await resolveAll(db, given);
      const { failed = [] } = all || alike ? await readStanding(db, []) : {};
      const groups = failed.filter(({ id }) => all || named.includes(id)).map(({ group }) => group);
      const ids = [
        ...new Set([...named, ...failed.filter(({ group }) => groups.includes(group)).map(({ id }) => id)]),
      ];
      await retryTasks(db, ids, options);
      return inOrder(db, ids);
    });
  },
  listKey: "tasks",
  route: "POST /tasks/retry",
  tool: { name: "tx_retry", group: "reviews", readable: say.tasks("retried task") },
  positional: (ids: string | string[] | { all: true }) =>
    typeof ids === "object" && "all" in ids ? ids : { ids: [ids].flat() },
});

export const cancel = mutation({
  name: "tasks.cancel",
  description:
    "Give up on tasks and their subtasks. Their runs are stopped, and their work stays on its branch.",
  destructive: true,
  input: () => ({
    ids: input.described(input.listOf(input.name()), "the tasks"),
    cascade: input.optional(input.flag(), "also all the tasks that wait for them"),
  }),
  handle: async (db, { ids, cascade = false }) =>
    inOrder(db, await cancelTasks(db, await resolveAll(db, ids), cascade)),
  listKey: "tasks",
  route: "POST /tasks/cancel",
  tool: { name: "tx_cancel", group: "reviews", readable: say.tasks("cancelled task") },
  positional: (ids: string | string[]) => ({ ids: [ids].flat() }),
});

/** What came of taking a task's work out again. */
export interface Reverted {
  /** It is cancelled once the revert has landed. */
  task: Task;
  /** The task that was added to do it, and the commit that it landed. */
  revert: Task;
  commit: string | null;
  builtOn: Builder[];
}

export const revert = procedure({
  name: "tasks.revert",
  description: "Take a task's landed work out again, through the queue and its checks.",
  writes: true,
  destructive: true,
  input: () => ({
    id: input.taskId(),
    wait: input.optional(input.flag(), "false leaves the landing to a swarm"),
  }),
  async handle({ workspace, caller, onEvent }, { id: given, wait = true }): Promise<Reverted> {
    refuseRuns(caller, "revert a task");
    const id = await workspace.read(caller, (db) => resolveId(db, "task", given));
    const { revertId, builtOn } = await submitRevert(workspace, caller, id);
    const failure = wait && (await landAlone(workspace, revertId, onEvent));
    if (failure) {
      const builders = builtOn.map((builder) => `\n  built on by ${builder.id}  ${builder.title}`).join("");
      throw new ConflictError(
        `the revert of ${id} did not land: ${failure}${builders}`,
        `\`${txCommand("retry", [revertId])}\` has an agent finish it, and \`${txCommand("cancel", [revertId])}\` gives it up`,
      );
    }

    return workspace.read(caller, async (db) => {
      const commit = (await earlierRuns(db, revertId, 1))[0]?.landed_commit ?? null;
      return { task: await getTask(db, id), revert: await getTask(db, revertId), commit, builtOn };
    });
  },
  route: "POST /tasks/:id/revert",
  tool: {
    name: "tx_revert",
    group: "reviews",
    readable: ({ task, revert }) => `${revert.id} [${revert.status}] reverts ${task.id}`,
  },
  positional: (id: string) => ({ id }),
});

async function resolveAll(db: Db, given: readonly string[]): Promise<string[]> {
  const ids = new Set<string>();
  for (const id of given) ids.add(await resolveId(db, "task", id));
  return [...ids];
}

async function inOrder(db: Db, ids: readonly string[]): Promise<Task[]> {
  const tasks = byId(await getTasks(db, ids));
  return ids.flatMap((id) => tasks.get(id) ?? []);
}
