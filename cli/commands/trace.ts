import * as runs from "../../api/operations/runs.js";
import * as trace from "../../api/operations/trace.js";
import { HOUR } from "../../core/time.js";
import { learningsGiven, readMessages } from "../../runtime/trace/detail.js";
import type { Commands } from "../command.js";
import type { Invocation } from "../invocation.js";
import { streamRunFile } from "../stream-file.js";
import { STDOUT, write } from "../terminal/output.js";
import { type Line, render } from "../terminal/text.js";
import * as values from "../values.js";
import { dim } from "../views/common.js";
import { errorsView, runTable } from "../views/runs.js";
import { eventLines, messageLines, runHeader } from "../views/trace.js";

const HOURS = ["--hours <n>", "how far back to look (default: 24)"] as const;
const LIMIT = ["-n, --limit <n>", "the most to list (default: 20)"] as const;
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
        hours: values.inUnits(hours, HOUR),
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

  "trace errors": {
    summary: trace.errors.description,
    options: [HOURS, LIMIT],
    async run(cli) {
      const { hours, limit } = cli.options;
      await cli.print(
        await cli.call(trace.errors, { hours: values.inUnits(hours, HOUR), limit: values.number(limit) }),
        errorsView,
      );
    },
  },
};
