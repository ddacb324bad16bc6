import type { SwarmStatus } from "../../api/results.js";
import type { AttentionItem } from "../../core/people/attention.js";
import type { Worker } from "../../core/swarms/workers.js";
import { oneLine } from "../../core/text/words.js";
import { formatDuration } from "../../core/time.js";
import { formatCost, tokenCount, totalTokens, type Usage, usageText } from "../../core/usage.js";
import { bar } from "../terminal/progress.js";
import { table } from "../terminal/table.js";
import { fit, type Line, type Size, type Span, type Tone, textOf, tone, widthOf } from "../terminal/text.js";
import { dim, progress, until, workTotal } from "./common.js";
import { attentionLines } from "./people.js";
import { queueLines } from "./queue.js";
import { describeSupervisor } from "./workers.js";

const MAX_WAITING = 10;
/** From this width, a worker's title and what it is doing fit side by side. */
const WIDE = 120;
/** What a worker's row takes besides its title and its activity. */
const FIXED_COLUMNS = 50;

const STEP_TONES: Record<string, Tone> = {
  prepare: "cyan",
  execute: "blue",
  verify: "magenta",
  land: "green",
  waiting: "yellow",
  paused: "yellow",
  dead: "red",
};

/** Progress, the workers, the queue, what waits for a person, and any pause. It is cut to the rows that it is given. */
export function statusView(status: SwarmStatus, { columns, rows }: Size): Line[] {
  const { swarms, workers, pauses, attention, queue, lastSwarm } = status;
  const supervisors = swarms.length > 0 || !lastSwarm ? swarms : [lastSwarm];
  const head: Line[] = [
    progressLine(status, columns),
    ...(supervisors.length > 0
      ? supervisors.map(describeSupervisor)
      : [dim("No swarm has run yet. Start one with `tx worker start`.")]),
  ];
  const paused = pauses.map(({ agent, message, resumeAt }): Line => {
    const when =
      Date.parse(resumeAt) > Date.now() ? `until ${until(resumeAt)}` : "until one run gets through";
    return [tone("yellow", `${agent} is paused ${when}`), `: ${message}`];
  });

  const foot = [
    ...queueLines(queue, Math.min(MAX_WAITING, Math.floor(rows / 6) - 1)),
    ...waitingLines(attention, rows),
    ...(paused.length > 0 ? ["", ...paused] : []),
  ];
  const body =
    workers.length > 0
      ? ["", ...workerLines(workers, columns, Math.max(2, rows - head.length - foot.length - 2))]
      : [];
  return [...head, ...body, ...foot];
}

/** The same, filling a screen, with recent events in what room is left. */
export function liveView(
  status: SwarmStatus,
  recent: readonly Line[],
  footer: string,
  { columns, rows }: Size,
): Line[] {
  const lines = statusView(status, { columns, rows: rows - 1 });
  const room = rows - lines.length - 4;
  if (room > 0 && recent.length > 0) lines.push("", tone("bold", "Recent"), ...recent.slice(-room));
  return [...Array.from({ length: rows - 1 }, (_, row) => lines[row] ?? ""), dim(footer)];
}

function progressLine({ tasks, usage, swarms }: SwarmStatus, columns: number): Line {
  const total = workTotal(tasks);
  const [done, left] = bar((tasks.done ?? 0) / total, columns < WIDE ? 12 : 30);
  const spent = [
    swarms[0] && elapsedSince(swarms[0].startedAt),
    columns < WIDE ? spending(usage) : usageText(usage),
  ]
    .filter(Boolean)
    .join(", ");
  return [
    ...(columns === Infinity ? [] : [tone("green", done), dim(`${left} `)]),
    ...progress(tasks),
    dim(spent && `; ${spent}`),
  ];
}

function workerLines(workers: readonly Worker[], columns: number, room: number): Line[] {
  // When not all fit, the idle are the first to go.
  const numbered = workers.map((worker, index) => ({ ...worker, number: String(index + 1) }));
  const byNeed =
    workers.length > room
      ? numbered.toSorted((left, right) => Number(!left.runId) - Number(!right.runId))
      : numbered;
  const shown = byNeed.slice(0, workers.length > room ? room - 1 : room);
  const isTall = columns < WIDE && shown.length * 2 <= room;
  const titleWidth = Math.max(8, Math.min(48, Math.floor((columns - FIXED_COLUMNS) * (isTall ? 1 : 0.45))));

  const rows = shown.map((worker): Span[] => {
    const step = worker.dialog ? "waiting" : (worker.status === "busy" && worker.step) || worker.status;
    // Each is padded to its usual most, so that the columns stay put as their contents change.
    return [
      dim(worker.number),
      (worker.taskId ?? "").padEnd(15),
      padded(fit(oneLine(worker.taskTitle ?? "", 200), titleWidth), titleWidth),
      tone(STEP_TONES[step] ?? "dim", step.padEnd(7)),
      (worker.runStartedAt ? elapsedSince(worker.runStartedAt) : "").padStart(7),
      spending(worker.usage).padStart(7),
      isTall ? "" : doing(worker),
    ];
  });

  const [header = "", ...lines] = table(rows, {
    header: ["#", "task", "title", "step", "time", "cost", "doing"],
    right: [0, 4, 5],
  });
  const beneath = (index: number): Line[] => (isTall ? [["   ", doing(shown[index] as Worker)]] : []);
  const more = workers.length - shown.length;
  return [
    header,
    ...lines.flatMap((line, index) => [line, ...beneath(index)]),
    ...(more > 0 ? [dim(`and ${more} more`)] : []),
  ];
}

function doing({ dialog, activity, attempt }: Worker): Span {
  if (dialog) return tone("yellow", dialog);
  return dim([attempt && attempt > 1 && `attempt ${attempt}`, activity].filter(Boolean).join(" · "));
}

/** In whole seconds, so that the screen is not redrawn for less. */
function elapsedSince(time: string): string {
  const seconds = Math.floor((Date.now() - Date.parse(time)) / 1000);
  return seconds > 0 ? formatDuration(seconds * 1000) : "0s";
}

function spending(usage: Usage): string {
  if (usage.costUsd !== null) return formatCost(usage.costUsd);
  return totalTokens(usage) > 0 ? `${tokenCount(totalTokens(usage))} tok` : "";
}

function padded(span: Span, width: number): string {
  const text = textOf(span);
  return text + " ".repeat(Math.max(0, width - widthOf(text)));
}

/** In full when printed once. On a screen, each gets three lines, and all of them a third of it. */
function waitingLines(attention: readonly AttentionItem[], rows: number): Line[] {
  if (attention.length === 0) return [];
  const most = Math.max(1, Math.min(MAX_WAITING, Math.floor(rows / 9)));
  const shown = attention
    .slice(0, most)
    .map((item) => (rows === Infinity ? item : { ...item, message: oneLine(item.message, 300) }));
  const more = attention.length > most ? [dim(`\`tx attention\` lists all ${attention.length}.`)] : [];
  return ["", tone("bold", "Needs you"), ...attentionLines(shown), ...more];
}
