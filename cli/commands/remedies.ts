import * as remedies from "../../api/operations/remedies.js";
import { list as workers } from "../../api/operations/workers.js";
import { txCommand } from "../../core/text/commands.js";
import { count, some } from "../../core/text/words.js";
import type { Commands } from "../command.js";
import { commandFor } from "../command-for.js";
import { showPatch } from "../terminal/pager.js";
import { dim } from "../views/common.js";
import { revertedView } from "../views/report.js";
import { announce } from "../views/tasks.js";

export const commands: Commands = {
  diff: {
    summary: remedies.diff.description,
    args: "<id>",
    options: [
      ["--stat", "only the table of files"],
      ["--no-pager", "print it straight to the terminal"],
    ],
    async run(cli) {
      const found = await cli.call(remedies.diff, { id: cli.args[0] });
      if (cli.json || cli.options.stat) return cli.print(found, ({ stat }) => stat.split("\n"));
      await showPatch(found.diff, cli.workspace.project.root, cli.options.pager !== false);
      if (found.isCut)
        cli.warn(`the diff is cut at 8 MB; \`git diff ${found.base} ${found.head}\` has it all`);
    },
  },

  retry: {
    summary: remedies.retry.description,
    args: "[ids...]",
    options: [
      ["--all", "every task that has failed"],
      ["--alike", "also the tasks that failed as these did"],
      ["--note <text>", "what to tell the agent; - reads stdin"],
      ["--agent <name>", "the agent profile to use from now on"],
      ["--fresh", "start from a clean folder; the old work is kept on a branch"],
    ],
    async run(cli) {
      const { all, alike, note, agent, fresh } = cli.options;
      const tasks = await cli.call(remedies.retry, {
        ids: cli.args,
        all,
        alike,
        note: await cli.text(note),
        agent,
        fresh,
      });
      const isIdle = (await cli.call(workers, {})).length === 0;
      await cli.print(tasks, () =>
        tasks.length === 0
          ? [dim("No task has failed.")]
          : [
              ...tasks.flatMap(announce("Retrying")),
              ...(fresh ? [dim("When each starts, its work so far moves to a branch under tx-kept/.")] : []),
              ...(isIdle ? [dim("No swarm is running; `tx worker start` starts one.")] : []),
            ],
      );
    },
  },

  cancel: {
    summary: remedies.cancel.description,
    args: "<ids...>",
    options: [["--cascade", "also all the tasks that wait for them"]],
    async run(cli) {
      const tasks = await cli.call(remedies.cancel, { ids: cli.args, cascade: cli.options.cascade });
      await cli.print(tasks, () => tasks.flatMap(announce("Cancelled")));

      const awaited = tasks.filter(({ blocks }) =>
        blocks.some((id) => !tasks.some((task) => task.id === id)),
      );
      if (awaited.length === 0 || cli.options.cascade) return;
      const waiting = [...new Set(awaited.flatMap(({ blocks }) => blocks))];
      const command = txCommand(
        "cancel",
        awaited.map(({ id }) => id),
        "--cascade",
      );
      cli.tell(
        `${count(waiting.length, "task")} cannot run without that: ${some(waiting)}\n\`${command}\` gives those up too.`,
      );
    },
  },

  revert: commandFor(remedies.revert, revertedView, {
    id: "<id>",
    wait: ["--no-wait", "leave the landing to a swarm"],
  }),
};
