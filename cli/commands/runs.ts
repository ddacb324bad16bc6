import * as runs from "../../api/operations/runs.js";
import * as steering from "../../api/operations/steering.js";
import { ValidationError } from "../../core/errors.js";
import { suggest } from "../../core/text/words.js";
import { attach } from "../attach.js";
import type { Commands } from "../command.js";
import { commandFor } from "../command-for.js";
import * as values from "../values.js";
import { cancelledLine, prunedView, saidLine, usageView } from "../views/runs.js";
import { peekView } from "../views/trace.js";

const GROUPINGS = ["task", "agent", "day"];

export const commands: Commands = {
  "run cancel": commandFor(runs.cancel, (run) => [cancelledLine(run)], { id: "<run>" }),

  "run peek": commandFor(steering.peek, peekView, {
    id: "<run>",
    limit: ["-n, --limit <n>", "the most messages (default: 20)"],
  }),

  "run say": {
    summary: steering.say.description,
    args: "<run> [text]",
    options: [["--keys <keys>", "press these in place of text, such as Down,Enter", "many"]],
    takesDashes: true,
    async run(cli) {
      const said = await cli.call(steering.say, {
        id: cli.args[0],
        text: await cli.text(cli.args[1]),
        keys: cli.options.keys,
      });
      await cli.print(said, (result) => [saidLine(result)]);
    },
  },

  "run attach": {
    summary: "Join a run in tmux, or follow the output of any other.",
    args: "<run>",
    options: [["-r, --read-only", "watch without being able to type"]],
    run: attach,
  },

  usage: {
    summary: runs.usage.description,
    options: [
      ["--by <what>", "print only one table: task, agent or day"],
      ["--hours <n>", "only runs begun in the last so many hours"],
    ],
    async run(cli) {
      const { by, hours } = cli.options;
      if (typeof by === "string" && !GROUPINGS.includes(by))
        throw new ValidationError(`cannot sum by "${by}"`, suggest(by, GROUPINGS));
      await cli.print(await cli.call(runs.usage, { hours: values.hours(hours) }), (report) =>
        usageView(report, by),
      );
    },
  },

  gc: {
    summary: runs.gc.description,
    options: [
      ["--older-than <time>", "remove the files of runs that ended longer ago than this, such as 7d"],
      ["--max-size <size>", "remove the oldest files until the rest fit in this, such as 500MB"],
      ["--records-older-than <time>", "remove records, and files, that are older than this, such as 180d"],
      values.DRY_RUN,
    ],
    async run(cli) {
      const { olderThan, maxSize, recordsOlderThan, dryRun } = cli.options;
      const limits = {
        olderThanMs: values.duration(olderThan, "--older-than"),
        maxBytes: values.bytes(maxSize, "--max-size"),
        recordsOlderThanMs: values.duration(recordsOlderThan, "--records-older-than"),
      };
      await cli.print(await cli.call(runs.gc, { ...limits, dryRun }), prunedView);
    },
  },
};
