import * as claims from "../../api/operations/claims.js";
import { ready } from "../../api/operations/tasks.js";
import { NotFoundError, ValidationError } from "../../core/errors.js";
import type { Commands } from "../command.js";
import { commandFor } from "../command-for.js";
import * as values from "../values.js";
import { claimView, taskTable } from "../views/tasks.js";

const LEASE = ["--lease <minutes>", "the lease, in minutes or as a duration (default: 30)"] as const;
const LABEL = ["--label <name>", "only tasks with this label; may be repeated", "many"] as const;

export const commands: Commands = {
  ready: {
    summary: "List unclaimed tasks whose blockers are done, best first.",
    options: [
      ["-n, --limit <n>", "the most to list (default: 10)"],
      LABEL,
      ["--claim <worker>", "claim the best runnable task for this worker"],
      LEASE,
    ],
    async run(cli) {
      const { limit, label: labels, claim: workerId, lease } = cli.options;
      if (workerId === undefined) {
        return cli.print(
          await cli.call(ready, { labels, limit: values.number(limit) }),
          taskTable("No task is ready."),
        );
      }

      const claimed = await cli.call(claims.next, {
        workerId,
        labels,
        leaseDurationMinutes: values.minutes(lease),
      });
      await cli.print(claimed, (found) =>
        found ? [...claimView(found.claim), `  ${found.task.title}`] : ["No task is runnable."],
      );
    },
  },

  claim: {
    summary:
      "Claim a task under a lease. With --next [worker], claim the best runnable one and print its id.",
    args: "[id] [worker]",
    options: [["--next", "take the best runnable task; exit 2 if there is none"], LABEL, LEASE],
    async run(cli) {
      const [first, second] = cli.args;
      const leaseDurationMinutes = values.minutes(cli.options.lease);
      if (!cli.options.next) {
        const workerId = second ?? process.env.TX_WORKER_ID ?? "cli";
        return cli.print(
          await cli.call(claims.claim, { taskId: first, workerId, leaseDurationMinutes }),
          claimView,
        );
      }

      if (second)
        throw new ValidationError("--next takes a worker and no task", "usage: tx claim --next [worker]");
      const claimed = await cli.call(claims.next, {
        workerId: first,
        labels: cli.options.label,
        leaseDurationMinutes,
      });
      if (!claimed) throw new NotFoundError("no task is runnable", "`tx why ID` says what a task waits for");
      await cli.print(claimed, ({ task }) => [task.id]);
    },
  },

  "claim:release": commandFor(claims.release, (claim) => [`Released ${claim.taskId}`], {
    taskId: "<id>",
    workerId: "<worker>",
  }),

  "claim:renew": commandFor(claims.renew, claimView, {
    taskId: "<id>",
    workerId: "<worker>",
    leaseDurationMinutes: [...LEASE, values.minutes],
  }),
};
