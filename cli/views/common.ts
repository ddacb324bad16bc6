import type { RunStatus } from "../../core/runs/outcome.js";
import { TASK_STATUSES, type TaskStatus } from "../../core/tasks/task.js";
import { oneLine } from "../../core/text/words.js";
import { formatDuration } from "../../core/time.js";
import { type Span, type Tone, tone } from "../terminal/text.js";

const TONES: Partial<Record<TaskStatus | RunStatus, Tone>> = {
  ready: "cyan",
  active: "blue",
  running: "blue",
  blocked: "yellow",
  cancelled: "yellow",
  review: "magenta",
  needs_review: "red",
  failed: "red",
  timeout: "red",
  done: "green",
  completed: "green",
};

export function status(value: TaskStatus | RunStatus, text: string = value): Span {
  return tone(TONES[value], text);
}

export function dim(text: string): Span {
  return tone("dim", text);
}

export function ago(time: string): string {
  const elapsed = Date.now() - Date.parse(time);
  return elapsed < 1000
    ? "just now"
    : `${formatDuration(Math.round(elapsed / 1000) * 1000).split(" ")[0]} ago`;
}

/** The local time of day. */
export function clock(time: string, withMilliseconds = false): string {
  // No zone differs from UTC by less than whole minutes, and a long timeline asks a million times.
  if (!time.startsWith(minute.utc))
    minute = { utc: time.slice(0, -7), local: new Date(time).toTimeString().slice(0, 6) };
  return minute.local + time.slice(-7, withMilliseconds ? -1 : -5);
}

let minute = { utc: "none", local: "" };

/** `14:05:00 (in 3m)`. */
export function until(time: string): string {
  return `${clock(time)} (in ${formatDuration(Date.parse(time) - Date.now())})`;
}

export function firstLine(text: string | null): string {
  return text?.split("\n", 1)[0] ?? "";
}

/** How many tasks are done or to be done, which leaves out the cancelled. */
export function workTotal({ cancelled: _, ...counts }: Partial<Record<TaskStatus, number>>): number {
  return Object.values(counts).reduce((sum, amount) => sum + amount, 0);
}

/** `7 of 12 tasks done, 4 backlog, 1 needs_review`. */
export function progress(counts: Partial<Record<TaskStatus, number>>): Span[] {
  const total = workTotal(counts);
  const others = TASK_STATUSES.filter((name) => name !== "done" && counts[name]);
  return [
    `${counts.done ?? 0} of ${total} ${total === 1 ? "task" : "tasks"} done`,
    ...others.flatMap((name) => [", ", status(name, `${counts[name]} ${name}`)]),
  ];
}

/** A path from here, if it is below here. */
export function nearby(path: string): string {
  return path.startsWith(`${process.cwd()}/`) ? path.slice(process.cwd().length + 1) : path;
}

/** A question's choices, to follow it on its line. */
export function inlineChoices(choices: readonly string[]): string {
  return choices.map((choice, at) => `  ${at + 1}. ${oneLine(choice, 60)}`).join("");
}
