import type { Supervisor } from "../../core/swarms/supervisors.js";
import type { Worker } from "../../core/swarms/workers.js";
import { count, oneLine } from "../../core/text/words.js";
import { formatDuration } from "../../core/time.js";
import { table } from "../terminal/table.js";
import { type Line, type Tone, tone } from "../terminal/text.js";
import { ago, dim } from "./common.js";

const TONES: Partial<Record<Worker["status"], Tone>> = {
  busy: "blue",
  idle: "dim",
  paused: "yellow",
  dead: "red",
};

export function workerTable(workers: Worker[]): Line[] {
  if (workers.length === 0) return [dim("No workers are running. Start some with `tx worker start -n 5`.")];

  const rows = workers.map(({ id, status, taskId, taskTitle, runStartedAt, step, activity }) => [
    id,
    tone(TONES[status], (status === "busy" && step) || status),
    taskId ?? "",
    runStartedAt ? formatDuration(Date.now() - Date.parse(runStartedAt)) : "",
    [oneLine(taskTitle ?? "", 40), activity].filter(Boolean).join(" · "),
  ]);
  return table(rows, { header: ["worker", "status", "task", "for", "doing"], right: [3] });
}

export function describeSupervisor({
  id,
  role,
  status,
  wanted,
  size,
  pid,
  host,
  endedAt,
  note,
}: Supervisor): Line {
  const name = [`${role === "swarm" ? "Swarm" : "Coordinator"} ${id} `];
  const place = dim(` (pid ${pid} on ${host})`);
  if (status === "dead")
    return [...name, tone("red", "died"), place, "; the next `tx worker start` carries on its work"];
  if (status === "stopped")
    return [...name, `has stopped${endedAt ? ` (${ago(endedAt)})` : ""}${note ? `: ${note}` : ""}`];

  const workers = role === "swarm" ? ` with ${count(size, "worker")}` : "";
  const state = {
    work: "is running",
    pause: "is paused",
    finish: "will exit when its runs finish",
    stop: "is stopping",
  }[wanted];
  return [
    ...name,
    tone(wanted === "work" ? "green" : "yellow", state),
    wanted === "work" || wanted === "pause" ? workers : "",
    place,
  ];
}

export function supervisorsView(empty: string): (supervisors: Supervisor[]) => Line[] {
  return (supervisors) => (supervisors.length > 0 ? supervisors.map(describeSupervisor) : [empty]);
}
