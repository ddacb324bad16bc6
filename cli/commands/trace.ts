import * as runs from "../../api/operations/runs.js";
import * as trace from "../../api/operations/trace.js";
import { SECOND } from "../../core/time.js";
import { learningsGiven } from "../../runtime/trace/detail.js";
import { readMessages } from "../../runtime/trace/messages.js";
import type { Commands } from "../command.js";
import { commandFor } from "../command-for.js";
import type { Invocation } from "../invocation.js";
import { streamRunFile } from "../stream-file.js";
import { STDOUT, write } from "../terminal/output.js";
import { type Line, render } from "../terminal/text.js";
import * as values from "../values.js";
import { dim } from "../views/common.js";
import { errorsView, runTable, stalledView } from "../views/runs.js";
import { eventLines, messageLines, runHeader } from "../views/trace.js";

const HOURS = ["--hours <n>", "how far back to look (default: 24)"] as const;
const LIMIT = ["-n, --limit <n>", "the most to list (default: 20)"] as const;
const IDLE = [
  "--transcript-idle-seconds <n>",
  "how long without progress counts as stalled (default: 300)",
] as const;
const FOLLOW = ["-f, --follow", "keep printing until the run ends"] as const;
const RAW = ["--raw", "print the exact bytes, control characters included"] as const;

/** The run's events, with its transcript woven in when asked. It is printed as it is read. */
async function showRun(cli: Invocation): Promise<void> {
  const { project } = cli.workspace;
  const { run, events } = await cli.call(trace.timeline, { id: cli.args[0] });

  write(STDOUT, render(runHeader(run, project, learningsGiven(events)), STDOUT));

  let next = 0;
  const eventsUpTo = (time: string | null): Line[] => {
    const first = next;
    // What has no date comes after the run's start.
    while (next < events.length && (time ? (events[next]?.timestamp ?? "") <= time : next === 0)) next++;
    return next === first ? [] : events.slice(first, next).flatMap(eventLines);
  };

  for (const batch of cli.options.full ? readMessages(project, run) : []) {
    const lines: Line[] = [];
    for (const message of batch) lines.push(...eventsUpTo(message.timestamp), ...messageLines(message));
    write(STDOUT, render(lines, STDOUT));
  }
  const more =
    !cli.options.full && run.transcriptPath ? [dim("  --full adds what the agent said and did.")] : [];
  write(STDOUT, render([...events.slice(next).flatMap(eventLines), ...more], STDOUT));
}

async function stalled(cli: Invocation, shouldReap: unknown): Promise<void> {
  const transcriptIdleSeconds = values.inUnits(cli.options.transcriptIdleSeconds, SECOND);
  const found = shouldReap
    ? await cli.call(runs.reap, { transcriptIdleSeconds, dryRun: cli.options.dryRun })
    : await cli.call(runs.stalled, { transcriptIdleSeconds });
  await cli.print(found, stalledView);
}

export const commands: Commands = {
  "trace list": {
    summary: "List recent runs, newest first.",
    options: [
      ["--task <id>", "only this task's, however old"],
      ["--status <status>", "only these statuses, with commas between", "many"],
      ["--agent <name>", "only this agent's"],
      HOURS,
      LIMIT,
    ],
    async run(cli) {
      const { task: taskId, status, agent, hours = taskId ? undefined : 24, limit } = cli.options;
      const page = await cli.call(runs.list, {
        taskId,
        status,
        agent,
        hours: values.hours(hours),
        limit: values.number(limit),
      });
      await cli.print(page.runs, (found) => [
        ...(found.length > 0
          ? runTable(found)
          : [dim(hours ? "No such runs in that time; --hours looks further back." : "No such runs.")]),
        ...(page.hasMore ? [dim(`${found.length} of ${page.total}; --limit lists more.`)] : []),
      ]);
    },
  },

  "trace show": {
    summary: "Say why a run ended as it did, and what happened in it.",
    args: "<run>",
    options: [["--full", "weave in what the agent said and the tools that it called"]],
    run: async (cli) =>
      cli.json ? cli.print(await cli.call(trace.show, { id: cli.args[0] }), () => []) : showRun(cli),
  },

  "trace transcript": {
    summary: "Print a run's transcript as its agent wrote it. With --json, as messages.",
    args: "<run>",
    options: [FOLLOW, RAW],
    async run(cli) {
      if (cli.json && !cli.options.follow)
        return cli.print(await cli.call(trace.transcript, { id: cli.args[0] }), () => []);
      await streamRunFile(cli, "transcriptPath");
    },
  },

  "trace stderr": {
    summary: "Print a run's stderr.",
    args: "<run>",
    options: [["--tail <lines>", "only the last so many lines"], FOLLOW, RAW],
    async run(cli) {
      if (!cli.json && !cli.options.tail) return streamRunFile(cli, "stderrPath");
      const end = await cli.call(trace.stderr, { id: cli.args[0], tail: values.number(cli.options.tail) });
      await cli.print(end, ({ content }) => (content ? content.replace(/\n$/, "").split("\n") : []));
    },
  },

  "trace errors": commandFor(trace.errors, errorsView, { hours: [...HOURS, values.hours], limit: LIMIT }),

  "trace heartbeat": commandFor(runs.heartbeat, ({ id }) => [`Recorded a heartbeat for ${id}`], {
    runId: "<run>",
    transcriptBytes: ["--transcript-bytes <n>", "the transcript's size"],
    stdoutBytes: ["--stdout-bytes <n>", "stdout's size"],
    stderrBytes: ["--stderr-bytes <n>", "stderr's size"],
    deltaBytes: ["--delta-bytes <n>", "output since the last heartbeat"],
  }),

  "trace stalled": {
    summary: runs.stalled.description,
    options: [IDLE, ["--reap", "stop them, and return their tasks for another attempt"], values.DRY_RUN],
    run: (cli) => stalled(cli, cli.options.reap),
  },

  "trace reap": {
    summary: runs.reap.description,
    options: [IDLE, values.DRY_RUN],
    run: (cli) => stalled(cli, true),
  },
};
