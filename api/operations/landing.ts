import { refuseRuns } from "../../core/caller.js";
import { checksFor } from "../../core/changes/change.js";
import { listQueue } from "../../core/changes/list.js";
import {
  approveReview,
  changeInReview,
  getReview,
  giveVerdict,
  listReviews,
  type Review,
  rejectReview,
} from "../../core/changes/review.js";
import { ConflictError, NotFoundError } from "../../core/errors.js";
import { resolveEverTask, resolveId } from "../../core/ids.js";
import { getTask } from "../../core/tasks/read.js";
import type { Task } from "../../core/tasks/task.js";
import { updateTask } from "../../core/tasks/update.js";
import { txCommand } from "../../core/text/commands.js";
import { checkNow } from "../../runtime/folders/check-now.js";
import { cleanWorktrees, findWorktree, listWorktrees } from "../../runtime/folders/worktrees.js";
import { findDiff, treeToApprove } from "../../runtime/landing/diff.js";
import { loadConfig } from "../../runtime/settings/config.js";
import { resolveSettings } from "../../runtime/settings/resolve.js";
import { landAlone } from "../../runtime/swarm/approval.js";
import * as input from "../inputs.js";
import * as say from "../mcp/readable.js";
import { type Call, mutation, procedure, query, warningsOf } from "../operation.js";
import { changeTask } from "./change.js";

const oneTask = () => ({ id: input.taskId() });

export const setVerify = mutation({
  name: "verify.set",
  description: "Set the command that must pass before a run can complete a task.",
  destructive: true,
  input: () => ({
    ...oneTask(),
    command: input.described(input.command().check(input.notEmpty()), "a shell command"),
    resultSchema: input.optional(input.jsonObject(), "a JSON Schema that its result must match"),
  }),
  handle: (db, { id: given, command, resultSchema }) =>
    changeTask(db, given, (id) => updateTask(db, id, { verify: command, resultSchema })),
  route: "PUT /tasks/:id/verify",
  positional: (id: string, command: string) => ({ id, command }),
});

export const clearVerify = mutation({
  name: "verify.clear",
  description: "Remove a task's verify command and result schema.",
  destructive: true,
  input: oneTask,
  handle: (db, { id: given }) =>
    changeTask(db, given, (id) => updateTask(db, id, { verify: null, resultSchema: null })),
  route: "DELETE /tasks/:id/verify",
  positional: (id: string) => ({ id }),
});

/** How a task is verified. */
export interface Verification {
  taskId: string;
  /** The task's own check. */
  command: string | null;
  /** The check for every task, from the config. */
  projectCommand: string | null;
  resultSchema: Record<string, unknown> | null;
}

export const showVerify = procedure({
  name: "verify.show",
  description: "Show how a task is verified.",
  writes: false,
  input: oneTask,
  async handle(call, { id }): Promise<Verification> {
    const { id: taskId, verify: command, resultSchema } = await findTask(call, id);
    return {
      taskId,
      command,
      projectCommand: loadConfig(call.workspace.project).worker.verify ?? null,
      resultSchema,
    };
  },
  route: "GET /tasks/:id/verify",
  positional: (id: string) => ({ id }),
  fromSandbox: true,
});

export const runVerify = procedure({
  name: "verify.run",
  description: "Run a task's checks now, in its worktree if it has one. The task is not changed.",
  writes: true,
  destructive: true,
  input: () => ({
    ...oneTask(),
    timeoutMs: input.optional(input.whole(), "the longest that one check may take"),
  }),
  async handle(call, { id, timeoutMs }) {
    const { project } = call.workspace;
    const task = await findTask(call, id);
    const settings = resolveSettings(
      loadConfig(project).worker,
      timeoutMs ? { verifyTimeoutMs: timeoutMs } : {},
    );

    const commands = checksFor(undefined, task.verify, settings.verify);
    if (commands.length > 0)
      return { taskId: task.id, ...(await checkNow(call.workspace, task.id, commands, settings)) };
    throw new ConflictError(
      `${task.id} has no check to run`,
      `give it one with \`${txCommand("verify set", [task.id, "COMMAND"])}\``,
    );
  },
  route: "POST /tasks/:id/verify/run",
  positional: (id: string) => ({ id }),
});

export const queue = query({
  name: "queue.list",
  description: "List the work that has not landed, nearest to landing first, and what each change waits for.",
  input: () => ({}),
  handle: listQueue,
  listKey: "changes",
  route: "GET /queue",
  tool: {
    name: "tx_queue",
    group: "reviews",
    readable: say.each("change", ({ taskId, title, state }) => `${taskId} [${state}] ${title}`),
  },
  fromSandbox: true,
});

export const reviews = query({
  name: "reviews.list",
  description: "List finished work that waits for a person.",
  input: () => ({}),
  handle: listReviews,
  listKey: "reviews",
  route: "GET /reviews",
  tool: {
    name: "tx_review_list",
    group: "reviews",
    readable: say.each("review", ({ task, summary }) => `${task.id} ${task.title}: ${summary ?? ""}`),
  },
});

/** A review with what it would change. */
export interface ReviewDetail extends Review {
  /** A table of the files changed. */
  stat: string;
  diff: string;
  /** The diff is only the first 8 MB of it. */
  isCut: boolean;
}

export const reviewDiff = procedure({
  name: "reviews.diff",
  description: "Show a review: its summary, checks and cost, and what it would change.",
  writes: false,
  input: oneTask,
  async handle({ workspace, caller }, { id }): Promise<ReviewDetail> {
    const review = await workspace.read(caller, async (db) => getReview(db, await resolveId(db, "task", id)));
    const { stat = "", diff = "", isCut = false } = (await findDiff(workspace, review.taskId)) ?? {};
    return { ...review, stat, diff, isCut };
  },
  route: "GET /reviews/:id",
  tool: {
    name: "tx_review_diff",
    group: "reviews",
    readable: ({ summary, stat }) => `${summary ?? ""}\n${stat}`,
  },
  positional: (id: string) => ({ id }),
});

export const approve = procedure({
  name: "reviews.approve",
  description: "Approve a task's work, and land it through the merge queue.",
  writes: true,
  destructive: true,
  input: () => ({ ...oneTask(), wait: input.optional(input.flag(), "false leaves the landing to a swarm") }),
  async handle({ workspace, caller, onEvent }, { id: given, wait = true }) {
    if (caller.runId)
      return workspace.write(caller, (db) => changeTask(db, given, (id) => giveVerdict(db, id, "approved")));

    // A broken config is found before anything is changed.
    loadConfig(workspace.project);
    const { task_id: id } = await workspace.read(caller, async (db) =>
      changeInReview(db, await resolveId(db, "task", given)),
    );
    const tree = await treeToApprove(workspace, id);
    await workspace.write(caller, (db) => approveReview(db, id, tree));

    const failure = wait && (await landAlone(workspace, id, onEvent));
    if (!failure) return workspace.read(caller, (db) => getTask(db, id));
    throw new ConflictError(
      `${id} was approved but did not land: ${failure}`,
      "`tx worker start` takes it from here",
    );
  },
  route: "POST /reviews/:id/approve",
  tool: {
    name: "tx_review_approve",
    group: "reviews",
    readable: say.task("Approved"),
    inReview: { ownTask: "id", only: ["id"], description: "Approve the change that you are reviewing." },
  },
  positional: (id: string) => ({ id }),
  fromSandbox: true,
});

export const reject = mutation({
  name: "reviews.reject",
  description: "Send a task's work back to its agent, with the reason. No attempt is spent.",
  destructive: true,
  input: () => ({
    ...oneTask(),
    reason: input.described(input.filledText(64_000), "what the agent should change"),
  }),
  handle: (db, { id: given, reason }) => changeTask(db, given, (id) => rejectReview(db, id, reason)),
  route: "POST /reviews/:id/reject",
  tool: {
    name: "tx_review_reject",
    group: "reviews",
    readable: say.task("Sent back"),
    inReview: { ownTask: "id", description: "Send the change that you are reviewing back to its author." },
  },
  positional: (id: string, reason: string) => ({ id, reason }),
  fromSandbox: true,
});

export const worktrees = procedure({
  name: "worktrees.list",
  description: "List tasks' worktrees, and the unmerged work in each.",
  writes: false,
  input: () => ({}),
  handle: ({ workspace }) => listWorktrees(workspace),
  listKey: "worktrees",
  route: "GET /worktrees",
});

export const worktreePath = procedure({
  name: "worktrees.path",
  description: "Give the path of a task's folder.",
  writes: false,
  input: oneTask,
  async handle({ workspace, caller }, { id }): Promise<{ path: string }> {
    const taskId = await workspace.read(caller, (db) => resolveEverTask(db, id));
    const worktree = await findWorktree(workspace, taskId);
    const path = worktree?.findFolder()?.path;
    if (path) return { path };
    throw new NotFoundError(
      `${taskId} has no folder`,
      worktree?.note.saved
        ? `its work is on the branch ${worktree.branch}`
        : "a task has one from its first run until its work lands",
    );
  },
  route: "GET /worktrees/:id",
  positional: (id: string) => ({ id }),
});

export const clean = procedure({
  name: "worktrees.clean",
  description: "Remove idle folders, and the worktrees and branches that hold no unmerged work.",
  writes: true,
  destructive: true,
  input: () => ({
    taskId: input.optional(input.name(), "only this task's"),
    force: input.optional(input.flag(), "remove unmerged work too"),
    dryRun: input.optional(input.flag(), "only say what would be done"),
  }),
  async handle(call, { taskId: given, ...options }) {
    refuseRuns(call.caller, "remove worktrees");
    const taskId = given && (await call.workspace.read(call.caller, (db) => resolveEverTask(db, given)));
    return cleanWorktrees(call.workspace, call.caller, { ...options, taskId, warn: warningsOf(call) });
  },
  route: "POST /worktrees/clean",
});

function findTask({ workspace, caller }: Call, id: string): Promise<Task> {
  return workspace.read(caller, async (db) => getTask(db, await resolveId(db, "task", id)));
}
