import { answerCommand } from "../../core/people/questions.js";
import { txCommand } from "../../core/text/commands.js";
import { count, oneLine } from "../../core/text/words.js";
import { formatDuration } from "../../core/time.js";
import { usageText } from "../../core/usage.js";
import type { SwarmEvent } from "../../runtime/supervisor/events.js";
import { type Line, type Span, type Tone, tone } from "../terminal/text.js";
import { clock, dim, firstLine, inlineChoices, until } from "./common.js";

type Event<Type> = Extract<SwarmEvent, { type: Type }>;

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
        dim(
          event.isReview
            ? `  review by ${event.agent}`
            : event.attempt > 1
              ? `  attempt ${event.attempt}`
              : "",
        ),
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
  const { status, reason, taskStatus, retryAt, runId, choices = [] } = event;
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
        dim(`  ${txCommand("diff", [event.taskId])}`),
      ];
    if (reason === "rejected") return ["yellow", "redo", cause, took];
    if (reason === "submitted") return ["cyan", "review", cause, took];
    if (taskStatus === "review") return ["magenta", "review", reason === "proposed" ? cause : "", took];
    return taskStatus === "done"
      ? ["green", "done", took]
      : ["cyan", "waiting", ": it has new blockers or children", took];
  }
  if (reason === "asked")
    return [
      "yellow",
      "asks",
      cause.replace("it asks: ", ""),
      inlineChoices(choices),
      dim(`  ${answerCommand(event.taskId, choices)}`),
    ];
  if (taskStatus === "review")
    return ["magenta", "held", `: its reviewer gave no verdict${cause}`, dim(`  ${runId}`)];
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

/** The swarm's last line, below its report. */
export function closingLine({ completed, failed, message }: Event<"swarm.ended">): Line {
  return [
    tone("green", `${completed} done`),
    ", ",
    tone(failed ? "red" : undefined, `${failed} failed`),
    `; ${message}`,
  ];
}
