import { txCommand } from "../../core/text/commands.js";
import { count, oneLine } from "../../core/text/words.js";
import { formatDuration } from "../../core/time.js";
import type { SwarmEvent } from "../../runtime/supervisor/events.js";
import { table } from "../terminal/table.js";
import { type Line, type Span, type Tone, tone } from "../terminal/text.js";
import { clock, dim, firstLine, progress, until, usageText } from "./common.js";

type Event<Type> = Extract<SwarmEvent, { type: Type }>;

const MAX_LISTED = 20;
const PROVIDER_FAULTS = ["rate_limited", "overloaded", "auth_failed", "billing", "model_unavailable"];

/** One line for each thing that happens. */
export function eventLines(event: Exclude<SwarmEvent, { type: "swarm.ended" }>): Line[] {
  const line = (colour: Tone, label: string, ...rest: Span[]): Line[] => [
    [dim(`${clock(event.at)} `), tone(colour, label.padEnd(8)), ...rest],
  ];

  switch (event.type) {
    case "swarm.started":
      return [
        ...line(
          "bold",
          "swarm",
          `${count(event.workers, "worker")} running ${event.agent}${event.target ? `, landing on ${event.remote ? `${event.remote}/` : ""}${event.target}` : ""} `,
          dim(`(pid ${event.pid})`),
        ),
        ...event.warnings.flatMap((warning) => line("yellow", "warning", warning)),
      ];
    case "notice":
      return event.level === "warning"
        ? line("yellow", "warning", event.message)
        : line("dim", "note", event.message);
    case "agent.paused":
      return line("yellow", "paused", `${event.agent} until ${until(event.resumeAt)}: ${event.message}`);
    case "run.started":
      return line(
        "blue",
        "start",
        subject(event),
        dim(event.attempt > 1 ? `  attempt ${event.attempt}` : ""),
      );
    case "run.ended": {
      const [colour, label, ...rest] = ending(event);
      return line(colour, label, subject(event), ...rest);
    }
  }
}

function subject({ taskId, title }: { taskId: string; title: string }): string {
  return `${taskId}  ${oneLine(title, 60)}`;
}

function ending(event: Event<"run.ended">): [Tone, string, ...Span[]] {
  const { status, reason, taskStatus, retryAt, runId } = event;
  const cause = `: ${firstLine(event.message)}`;

  if (status === "completed") {
    const took = dim(
      `  ${[formatDuration(event.durationMs), usageText(event.usage), event.commit && `landed ${event.commit.slice(0, 7)}`].filter(Boolean).join(", ")}`,
    );
    if (reason === "held")
      return [
        "magenta",
        "held",
        cause.replace("its work is held: ", ""),
        dim(`  ${txCommand("review diff", [event.taskId])}`),
      ];
    if (taskStatus === "review") return ["magenta", "review", took];
    return taskStatus === "done"
      ? ["green", "done", took]
      : ["cyan", "waiting", ": it has new blockers or children", took];
  }
  if (reason === "asked")
    return [
      "yellow",
      "asks",
      cause.replace("it asks: ", ""),
      dim(`  ${txCommand("answer", [event.taskId, "TEXT"])}`),
    ];
  if (reason === "handed_off") return ["cyan", "handoff", cause];
  if (taskStatus === "needs_review") return ["red", "failed", cause, dim(`  needs review; ${runId}`)];
  if (retryAt && reason !== "commit_blocked") {
    const delay = formatDuration(Date.parse(retryAt) - Date.parse(event.at));
    return ["yellow", "retry", cause, dim(`  again in ${delay}; ${runId}`)];
  }
  // The provider's words are said once, by the pause or the error that follows.
  const isProvider = PROVIDER_FAULTS.includes(reason);
  if (reason === "conflict" || reason === "verify_failed")
    return ["yellow", "redo", cause, dim(`  no attempt spent; ${runId}`)];
  return ["yellow", "stopped", isProvider ? `: ${reason}` : cause, dim(`  no attempt spent; ${runId}`)];
}

/** What was done, what failed and why, and which command to run next. */
export function summaryView(summary: Event<"swarm.ended">): Line[] {
  const { completed, failed, unfinished, tasks, runs, message } = summary;
  const totals = [count(runs, "run"), formatDuration(summary.durationMs), usageText(summary.usage)].filter(
    Boolean,
  );

  return [
    "",
    [
      tone("green", `${completed} done`),
      ", ",
      tone(failed ? "red" : undefined, `${failed} failed`),
      dim(` (${totals.join(", ")})`),
      `; ${message}`,
    ],
    ...unfinished
      .slice(0, MAX_LISTED)
      .flatMap((task): Line[] => [
        `  ${subject(task)}`,
        [
          "    ",
          tone(task.status === "needs_review" ? "red" : "yellow", task.status),
          summary.error ? "" : `: ${firstLine(task.message)}`,
        ],
      ]),
    ...(unfinished.length > MAX_LISTED ? [dim(`  and ${unfinished.length - MAX_LISTED} more`)] : []),
    progress(tasks),
    "",
    tone("bold", "Next"),
    ...table(
      nextSteps(summary).map(([command, why]) => [tone("cyan", command), dim(why)]),
      { indent: "  " },
    ),
  ];
}

function nextSteps({ unfinished, tasks, runs, message }: Event<"swarm.ended">): Array<[string, string]> {
  const failure = unfinished.find(({ status, reason }) => status === "needs_review" && reason !== "asked");
  if (failure) {
    return [
      [txCommand("trace show", [failure.runId], "--full"), "see what went wrong"],
      [txCommand("reset", [failure.taskId]), "let it be tried again"],
    ];
  }

  if (tasks.needs_review) return [["tx attention", "see what waits for you"]];
  if (tasks.review) return [["tx review list", "read the work that waits for you"]];

  const { done: _, cancelled: __, ...open } = tasks;
  if (Object.keys(open).length === 0)
    return [runs > 0 ? ["tx trace list", "look through the runs"] : ["tx add TITLE", "add a task"]];
  if (message !== "nothing more can run") return [["tx worker start", "carry on"]];
  return [
    [`tx list --status ${Object.keys(open).join(",")}`, "see what is left"],
    ["tx why ID", "learn what a task waits for"],
    ["tx attention", "see what waits for you"],
  ];
}
