import type { TracedError } from "../../core/runs/errors.js";
import type { StalledRun } from "../../core/runs/list.js";
import type { Run } from "../../core/runs/run.js";
import type { UsageReport, UsageTotal } from "../../core/runs/spending.js";
import { txCommand } from "../../core/text/commands.js";
import { count, size } from "../../core/text/words.js";
import { formatDuration } from "../../core/time.js";
import { formatCost, tokenCount } from "../../core/usage.js";
import type { Said } from "../../runtime/coordinator/say.js";
import type { Pruned } from "../../runtime/trace/prune.js";
import { table } from "../terminal/table.js";
import { type Line, type Span, tone } from "../terminal/text.js";
import { ago, clock, dim, firstLine, status } from "./common.js";

export function durationOf({ startedAt, endedAt }: Run): string {
  return formatDuration((endedAt ? Date.parse(endedAt) : Date.now()) - Date.parse(startedAt));
}

export function runTable(runs: Run[], { indent = "", withTask = true } = {}): Line[] {
  const rows = runs.map((run) => [
    run.id,
    (withTask && run.taskId) || "",
    run.agent,
    status(run.status),
    dim(ago(run.startedAt)),
    durationOf(run),
    run.status === "running" ? (run.activity ?? "") : firstLine(run.errorMessage ?? run.summary),
  ]);
  return table(rows, {
    header: ["run", "task", "agent", "status", "began", "took", "note"],
    right: [5],
    indent,
  });
}

export function cancelledLine(run: Run): Span[] {
  return [
    `${run.id} is `,
    status(run.status),
    run.reason === "cancelled" && run.taskId
      ? `; \`${txCommand("retry", [run.taskId])}\` tries its task again`
      : "",
  ];
}

export function saidLine({ runId, delivery }: Said): string {
  return delivery === "typed"
    ? `Typed into the terminal of ${runId}.`
    : `${runId} is headless, so this is queued for its next turn: an agent with a driver gets one when this one ends, and any other only if the task is run again.`;
}

export function stalledView(runs: StalledRun[]): Line[] {
  if (runs.length === 0) return [dim("No run is stalled.")];
  const rows = runs.map((run) => [
    run.id,
    run.taskId ?? "",
    status(run.status),
    formatDuration(run.idleSeconds * 1000),
    run.activity ?? "",
  ]);
  return table(rows, { header: ["run", "task", "status", "idle", "last seen"], right: [3] });
}

export function errorsView(errors: TracedError[]): Line[] {
  if (errors.length === 0) return [dim("No errors in that time.")];
  return errors.flatMap(({ timestamp, source, runId, taskId, agent, name, error }): Line[] => [
    [dim(`${clock(timestamp)} [${source}] `), [runId, taskId, agent].filter(Boolean).join("  ")],
    ["  ", tone("red", name), `: ${firstLine(error)}`],
  ]);
}

export function usageView({ total, byTask, byAgent, byDay }: UsageReport, by?: unknown): Line[] {
  if (total.runs === 0) return [dim("No runs yet.")];

  const cost = ({ costUsd, runsWithUnknownCost }: UsageTotal): string =>
    formatCost(costUsd) + (costUsd !== null && runsWithUnknownCost > 0 ? "+" : "");
  const section = <Row extends UsageTotal>(
    name: string,
    rows: Row[],
    cells: (row: Row) => [string, Span?],
  ): Line[] => {
    if (by && by !== name) return [];
    const body = rows.map((row) => {
      const [key, title = ""] = cells(row);
      return [
        key,
        String(row.runs),
        ...[row.inputTokens, row.cachedTokens, row.outputTokens].map(tokenCount),
        cost(row),
        title,
      ];
    });
    return [
      ...table(body, {
        header: [name, "runs", "input", "cached", "output", "cost", "title"],
        right: [1, 2, 3, 4, 5],
      }),
      "",
    ];
  };

  const unknown = total.runsWithUnknownCost;
  const shownTasks = by ? byTask : byTask.slice(0, 20);
  return [
    ...section("task", shownTasks, ({ taskId, title }) => [taskId ?? "(none)", title ?? ""]),
    ...(shownTasks.length < byTask.length ? [dim("`tx usage --by task` lists all the tasks."), ""] : []),
    ...section("agent", byAgent, ({ agent }) => [agent]),
    ...section("day", byDay, ({ day }) => [day]),
    [
      tone("bold", `${count(total.runs, "run")}, cost ${formatCost(total.costUsd)}`),
      total.costUsd !== null && unknown > 0 ? `, plus ${count(unknown, "run")} of unknown cost` : "",
    ],
  ];
}

export function prunedView({ dryRun, runs, freedBytes, keptBytes, folders, records }: Pruned): Line[] {
  const verb = dryRun ? "Would remove" : "Removed";
  const lines = [
    `${verb} the files of ${count(runs.length, "run")} (${size(freedBytes)}), leaving ${size(keptBytes)}.`,
  ];
  if (records.outputs > 0)
    lines.push(`${verb} the database's copy of the output of ${count(records.outputs, "run")}.`);
  if (records.artifacts > 0) lines.push(`${verb} ${count(records.artifacts, "artifact")}.`);
  if (records.runs + records.events + records.supervisors > 0) {
    lines.push(
      `${verb} the records of ${count(records.runs, "run")}, ${count(records.events, "trace event")} and ${count(records.supervisors, "supervisor")}.`,
    );
  }
  if (folders.length > 0) lines.push(`${verb} ${count(folders.length, "idle folder")}.`);
  return lines;
}
