import type { SwarmStatus } from "../../api/operations/workers.js";
import type { AttentionItem } from "../../core/people/attention.js";
import type { Worker } from "../../core/swarms/workers.js";
import { oneLine } from "../../core/text/words.js";
import { formatDuration } from "../../core/time.js";
import { formatCost, tokenCount, totalTokens, type Usage, usageText } from "../../core/usage.js";
import { bar } from "../terminal/progress.js";
import { table } from "../terminal/table.js";
import {
  fit,
  type Line,
  lineWidth,
  type Size,
  type Span,
  type Tone,
  textOf,
  tone,
  widthOf,
} from "../terminal/text.js";
import { dim, progress, until, workTotal } from "./common.js";
import { attentionLines } from "./people.js";
import { queueLines } from "./queue.js";
import { describeSupervisor } from "./workers.js";

const MAX_WAITING = 10;
/** From this width, a worker's title and what it is doing fit side by side. */
const WIDE = 120;
/** Below these widths, a worker's row leaves out its task's id, and then its time. */
const WITH_ID = 64;
const WITH_TIME = 44;
const LEAST_TITLE = 8;

const STEP_TONES: Record<string, Tone> = {
  prepare: "cyan",
  execute: "blue",
  verify: "magenta",
  land: "green",
  waiting: "yellow",
  paused: "yellow",
  dead: "red",
};

/**
 * Progress, the workers, the queue, what waits for a person, and any pause. It is cut to the rows that it is given.
 * Where runs can be chosen, `chosen` is the one to mark and keep in sight, or null.
 */
export function statusView(status: SwarmStatus, { columns, rows }: Size, chosen?: string | null): Line[] {
  const { swarms, workers, pauses, attention, queue, lastSwarm } = status;
  const supervisors = swarms.length > 0 || !lastSwarm ? swarms : [lastSwarm];
  const head: Line[] = [
    ...progressLines(status, columns),
    ...(supervisors.length > 0
      ? supervisors.map(describeSupervisor)
      : [dim("No swarm has run yet. Start one with `tx worker start`.")]),
  ];
  const paused = pauses.map(({ agent, message, resumeAt }): Line => {
    const when =
      Date.parse(resumeAt) > Date.now() ? `until ${until(resumeAt)}` : "until one run gets through";
    return [tone("yellow", `${agent} is paused ${when}`), `: ${message}`];
  });
  for (const { agent, message, resetsAt } of status.nearLimits)
    if (!pauses.some((pause) => pause.agent === agent))
      paused.push([
        tone("yellow", `${agent} is near a limit`),
        `: ${message}`,
        dim(resetsAt ? `, until ${until(resetsAt)}` : ""),
      ]);

  const foot = [
    ...queueLines(queue, Math.min(MAX_WAITING, Math.floor(rows / 6) - 1)),
    ...waitingLines(attention, rows),
    ...(paused.length > 0 ? ["", ...paused] : []),
  ];
  const room = Math.max(2, rows - head.length - foot.length - 2);
  const body = workers.length > 0 ? ["", ...workerLines(workers, { columns, rows: room }, chosen)] : [];
  return [...head, ...body, ...foot];
}

/** One line where that fits. Otherwise the time and the spend get their own, so that they are never cut off. */
export function progressLines({ tasks, usage, swarms }: SwarmStatus, columns: number): Line[] {
  const total = workTotal(tasks);
  const [done, left] = bar((tasks.done ?? 0) / total, columns < WIDE ? 12 : 30);
  const spent = [
    swarms[0] && elapsedSince(swarms[0].startedAt),
    columns < WIDE ? spending(usage) : usageText(usage),
  ]
    .filter(Boolean)
    .join(", ");

  const withBar = [
    ...(columns === Infinity ? [] : [tone("green", done), dim(`${left} `)]),
    ...progress(tasks),
  ];
  const whole = [...withBar, dim(spent && `; ${spent}`)];
  if (lineWidth(whole) <= columns) return [whole];
  return [lineWidth(withBar) <= columns ? withBar : progress(tasks), ...(spent ? [dim(spent)] : [])];
}

function workerLines(
  workers: readonly Worker[],
  { columns, rows: room }: Size,
  chosen?: string | null,
): Line[] {
  const isChosen = ({ runId }: Worker): boolean => runId !== null && runId === chosen;
  const numbered = workers.map((worker, index) => ({ ...worker, number: String(index + 1) }));
  const shown = workers.length > room ? pageOf(numbered, room - 1, isChosen) : numbered;
  const isTall = columns < WIDE && shown.length * 2 <= room;

  const cells = (worker: (typeof shown)[number], titleWidth: number): Span[] => {
    const step = worker.dialog ? "waiting" : (worker.status === "busy" && worker.step) || worker.status;
    const title = padded(fit(oneLine(worker.taskTitle ?? "", 200), titleWidth), titleWidth);
    const number = worker.number.padStart(String(workers.length).length);
    // Each is padded to its usual most, so that the columns stay put as their contents change.
    return [
      isChosen(worker) ? tone("cyan", `> ${number}`) : dim(chosen === undefined ? number : `  ${number}`),
      columns < WITH_ID ? "" : (worker.taskId ?? "").padEnd(15),
      isChosen(worker) ? tone("bold", title) : title,
      tone(STEP_TONES[step] ?? "dim", step.padEnd(7)),
      columns < WITH_TIME ? "" : (worker.runStartedAt ? elapsedSince(worker.runStartedAt) : "").padStart(7),
      spending(worker.usage).padStart(7),
    ];
  };
  const layout = { header: ["#", "task", "title", "step", "time", "cost", "doing"], right: [0, 4, 5] };

  // The title and the activity share what the rest leave, so it is they that are cut, and never the cost.
  const [narrowest = ""] = table(
    shown.map((worker) => cells(worker, LEAST_TITLE)),
    layout,
  );
  const spare = columns - lineWidth(narrowest) + LEAST_TITLE;
  const titleWidth = Math.max(LEAST_TITLE, Math.min(48, Math.floor(spare * (isTall ? 1 : 0.45))));

  const [header = "", ...lines] = table(
    shown.map((worker) => [...cells(worker, titleWidth), isTall ? "" : doing(worker)]),
    layout,
  );
  const beneath = (index: number): Line[] =>
    isTall ? [[chosen === undefined ? "   " : "     ", doing(shown[index] as Worker)]] : [];
  const more = workers.length - shown.length;
  return [
    header,
    ...lines.flatMap((line, index) => [line, ...beneath(index)]),
    ...(more > 0 ? [dim(`and ${more} more`)] : []),
  ];
}

/** When not all fit, the idle are the first to go, and the page that is shown is the chosen one's. */
function pageOf<Row extends Worker>(workers: Row[], length: number, isChosen: (row: Row) => boolean): Row[] {
  const byNeed = workers.toSorted((left, right) => Number(!left.runId) - Number(!right.runId));
  const page = Math.floor(Math.max(0, byNeed.findIndex(isChosen)) / length);
  const start = Math.min(page * length, byNeed.length - length);
  return byNeed.slice(start, start + length);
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
