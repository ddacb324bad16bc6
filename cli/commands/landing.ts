import * as landing from "../../api/operations/landing.js";
import type { Commands } from "../command.js";
import { commandFor, text } from "../command-for.js";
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

  "verify show": commandFor(landing.showVerify, verificationView, { id: "<id>" }),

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

  "verify clear": commandFor(landing.clearVerify, announce("Cleared the check of"), { id: "<id>" }),
  queue: commandFor(landing.queue, queueTable),
  "review list": commandFor(landing.reviews, reviewTable),
  "review diff": commandFor(landing.reviewDiff, reviewDetail, { id: "<id>" }),

  "review approve": commandFor(
    landing.approve,
    (task) => announce(task.status === "done" ? "Approved and completed" : "Approved")(task),
    { id: "<id>", wait: ["--no-wait", "leave the landing to a swarm"] },
  ),

  "review reject": commandFor(landing.reject, announce("Sent back"), {
    id: "<id>",
    reason: text("--reason <text>", "what the agent should change (required); - reads stdin"),
  }),

  "worktree list": commandFor(landing.worktrees, worktreeTable),
  "worktree path": commandFor(landing.worktreePath, ({ path }) => [path], { id: "<id>" }),

  "worktree clean": commandFor(landing.clean, cleanedView, {
    taskId: "[id]",
    force: ["--force", "remove unmerged work too, for good"],
  }),
};
