import * as landing from "../../api/operations/landing.js";
import type { Commands } from "../command.js";
import * as values from "../values.js";
import {
  checksView,
  cleanedView,
  reviewDetail,
  reviewTable,
  verificationView,
  worktreeTable,
} from "../views/landing.js";
import { queueTable } from "../views/queue.js";
import { announce } from "../views/tasks.js";

export const commands: Commands = {
  "verify set": {
    summary: landing.setVerify.description,
    args: "<id> <command>",
    options: [["--schema <schema>", "a JSON Schema for its result, or a file that holds one"]],
    async run(cli) {
      const resultSchema = values.jsonOrFile(await cli.text(cli.options.schema), "--schema");
      const task = await cli.call(landing.setVerify, {
        id: cli.args[0],
        command: await cli.text(cli.args[1]),
        resultSchema,
      });
      await cli.print(task, announce("Set the check of"));
    },
  },

  "verify show": {
    summary: landing.showVerify.description,
    args: "<id>",
    run: async (cli) => cli.print(await cli.call(landing.showVerify, { id: cli.args[0] }), verificationView),
  },

  "verify run": {
    summary: "Run a task's checks now, in its worktree if it has one. Exits 1 if one fails.",
    args: "<id>",
    options: [["--timeout <time>", "fail a check that takes longer (default: verify_timeout)"]],
    async run(cli) {
      const report = await cli.call(landing.runVerify, {
        id: cli.args[0],
        timeoutMs: values.duration(cli.options.timeout, "--timeout"),
      });
      if (!report.passed) process.exitCode = 1;
      await cli.print(report, checksView);
    },
  },

  "verify clear": {
    summary: landing.clearVerify.description,
    args: "<id>",
    run: async (cli) =>
      cli.print(await cli.call(landing.clearVerify, { id: cli.args[0] }), announce("Cleared the check of")),
  },

  queue: {
    summary: landing.queue.description,
    run: async (cli) => cli.print(await cli.call(landing.queue, {}), queueTable),
  },

  "review list": {
    summary: landing.reviews.description,
    run: async (cli) => cli.print(await cli.call(landing.reviews, {}), reviewTable),
  },

  "review diff": {
    summary: landing.reviewDiff.description,
    args: "<id>",
    run: async (cli) => cli.print(await cli.call(landing.reviewDiff, { id: cli.args[0] }), reviewDetail),
  },

  "review approve": {
    summary: landing.approve.description,
    args: "<id>",
    options: [["--no-wait", "leave the landing to a swarm"]],
    async run(cli) {
      const task = await cli.call(landing.approve, { id: cli.args[0], wait: cli.options.wait });
      await cli.print(task, announce(task.status === "done" ? "Approved and completed" : "Approved"));
    },
  },

  "review reject": {
    summary: landing.reject.description,
    args: "<id>",
    options: [["--reason <text>", "what the agent should change (required); - reads stdin"]],
    async run(cli) {
      await cli.print(
        await cli.call(landing.reject, { id: cli.args[0], reason: await cli.text(cli.options.reason) }),
        announce("Sent back"),
      );
    },
  },

  "worktree list": {
    summary: landing.worktrees.description,
    run: async (cli) => cli.print(await cli.call(landing.worktrees, {}), worktreeTable),
  },

  "worktree path": {
    summary: landing.worktreePath.description,
    args: "<id>",
    run: async (cli) =>
      cli.print(await cli.call(landing.worktreePath, { id: cli.args[0] }), ({ path }) => [path]),
  },

  "worktree clean": {
    summary: landing.clean.description,
    args: "[id]",
    options: [
      ["--force", "remove unmerged work too, for good"],
      ["--dry-run", "only say what would be done"],
    ],
    async run(cli) {
      const { force, dryRun } = cli.options;
      await cli.print(await cli.call(landing.clean, { taskId: cli.args[0], force, dryRun }), cleanedView);
    },
  },
};
