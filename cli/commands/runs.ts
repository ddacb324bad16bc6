import * as runs from "../../api/operations/runs.js";
import * as steering from "../../api/operations/steering.js";
import { ValidationError } from "../../core/errors.js";
import { suggest } from "../../core/text/words.js";
import { HOUR, SECOND } from "../../core/time.js";
import { attach } from "../attach.js";
import type { Commands } from "../command.js";
import type { Invocation } from "../invocation.js";
import * as values from "../values.js";
import { cancelledLine, prunedView, saidLine, stalledView, usageView } from "../views/runs.js";
import { peekView } from "../views/trace.js";

const IDLE = [
  "--transcript-idle-seconds <n>",
  "how long without progress counts as stalled (default: 300)",
] as const;
const DRY_RUN = ["--dry-run", "only say what would be done"] as const;
const GROUPINGS = ["task", "agent", "day"];

async function stalled(cli: Invocation, shouldReap: unknown): Promise<void> {
  const transcriptIdleSeconds = values.inUnits(cli.options.transcriptIdleSeconds, SECOND);
  const found = shouldReap
    ? await cli.call(runs.reap, { transcriptIdleSeconds, dryRun: cli.options.dryRun })
    : await cli.call(runs.stalled, { transcriptIdleSeconds });
  await cli.print(found, stalledView);
}

export const commands: Commands = {
  "trace heartbeat": {
    summary: runs.heartbeat.description,
    args: "<run>",
    options: [
      ["--transcript-bytes <n>", "the transcript's size"],
      ["--stdout-bytes <n>", "stdout's size"],
      ["--stderr-bytes <n>", "stderr's size"],
      ["--delta-bytes <n>", "output since the last heartbeat"],
    ],
    async run(cli) {
      const sizes = values.numbers(
        cli.options,
        "transcriptBytes",
        "stdoutBytes",
        "stderrBytes",
        "deltaBytes",
      );
      const run = await cli.call(runs.heartbeat, { runId: cli.args[0], ...sizes });
      await cli.print(run, ({ id }) => [`Recorded a heartbeat for ${id}`]);
    },
  },

  "trace stalled": {
    summary: runs.stalled.description,
    options: [IDLE, ["--reap", "stop them, and return their tasks for another attempt"], DRY_RUN],
    run: (cli) => stalled(cli, cli.options.reap),
  },

  "trace reap": {
    summary: runs.reap.description,
    options: [IDLE, DRY_RUN],
    run: (cli) => stalled(cli, true),
  },

  "run cancel": {
    summary: runs.cancel.description,
    args: "<run>",
    options: [["--reason <text>", "why, for the record"]],
    async run(cli) {
      const ended = await cli.call(runs.cancel, {
        id: cli.args[0],
        reason: await cli.text(cli.options.reason),
      });
      await cli.print(ended, (run) => [cancelledLine(run)]);
    },
  },

  "run peek": {
    summary: steering.peek.description,
    args: "<run>",
    options: [["-n, --limit <n>", "the most messages (default: 20)"]],
    run: async (cli) =>
      cli.print(
        await cli.call(steering.peek, { id: cli.args[0], limit: values.number(cli.options.limit) }),
        peekView,
      ),
  },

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
      await cli.print(await cli.call(runs.usage, { hours: values.inUnits(hours, HOUR) }), (report) =>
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
      DRY_RUN,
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
