import type { ReviewDetail, Verification } from "../../api/operations/landing.js";
import type { Review } from "../../core/changes/review.js";
import { txCommand } from "../../core/text/commands.js";
import { count, oneLine, some } from "../../core/text/words.js";
import { formatDuration } from "../../core/time.js";
import { formatCost, usageText } from "../../core/usage.js";
import type { CheckReport } from "../../runtime/folders/check-now.js";
import type { Cleaned, WorktreeInfo } from "../../runtime/folders/worktrees.js";
import { facts, table } from "../terminal/table.js";
import { block, type Line, type Tone, tone } from "../terminal/text.js";
import { dim, status } from "./common.js";

export function verificationView({ taskId, command, projectCommand, resultSchema }: Verification): Line[] {
  if (!command && !projectCommand && !resultSchema)
    return [
      dim(`${taskId} has no check. Give it one with \`${txCommand("verify set", [taskId, "COMMAND"])}\`.`),
    ];
  return [
    tone("bold", taskId),
    ...facts([
      ["its own check", command],
      ["for every task", projectCommand],
      ["result schema", resultSchema && JSON.stringify(resultSchema)],
    ]),
  ];
}

export function checksView({ checks }: CheckReport): Line[] {
  return checks.flatMap(({ command, passed, exitCode, timedOut, durationMs, output }) => {
    const verdict = passed
      ? tone("green", "passed")
      : tone("red", timedOut ? "timed out" : `failed (exit ${exitCode})`);
    return [
      [verdict, `  ${command}  `, dim(formatDuration(durationMs))],
      ...(output.trim() ? block(output) : []),
    ];
  });
}

export function reviewTable(reviews: Review[]): Line[] {
  if (reviews.length === 0) return [dim("Nothing waits for review.")];
  const rows = reviews.map(({ task, agent, checks, findings, usage, summary }) => [
    task.id,
    agent,
    findings.length > 0
      ? tone("yellow", "held")
      : checks.length > 0
        ? tone("green", `${checks.length} passed`)
        : dim("none"),
    formatCost(usage.costUsd),
    [task.title, oneLine(findings[0] ?? summary ?? "", 200)].filter(Boolean).join(" · "),
  ]);
  return [
    ...table(rows, { header: ["task", "agent", "checks", "cost", "work"], right: [3] }),
    dim("`tx review diff ID` shows the changes."),
  ];
}

export function reviewDetail({
  task,
  runId,
  agent,
  target,
  checks,
  findings,
  usage,
  summary,
  stat,
  diff,
  isCut,
}: ReviewDetail): Line[] {
  const changes = diff
    ? [...block(stat, ""), "", ...diff.split("\n").map(diffLine)]
    : [dim(target ? "It changes no file." : "It was done in place, so there is no diff.")];
  return [
    [tone("bold", task.id), `  ${task.title}`],
    ...facts([
      ["by", `${agent} in ${runId}`],
      ["lands on", target],
      ...findings.map((finding): [string, Line] => ["held because", tone("yellow", finding)]),
      ["checks", checks.length > 0 ? [tone("green", "passed: "), checks.join("; ")] : "none"],
      ["cost", usageText(usage) || "unknown"],
    ]),
    ...(summary ? ["", ...block(summary)] : []),
    "",
    ...changes,
    "",
    ...(isCut ? [tone("yellow", "The diff is cut at 8 MB, and the change goes on.")] : []),
    dim(
      `\`${txCommand("review approve", [task.id])}\`, or \`${txCommand("review reject", [task.id], "--reason TEXT")}\``,
    ),
  ];
}

function diffLine(line: string): Line {
  const colours: Record<string, Tone> = { "+": "green", "-": "red", "@": "cyan" };
  return tone(
    /^(diff --git|\+\+\+ |--- )/.test(line) ? "bold" : colours[line.charAt(0)],
    line.replaceAll("\t", "    "),
  );
}

export function worktreeTable(worktrees: WorktreeInfo[]): Line[] {
  if (worktrees.length === 0) return [dim("There are no worktrees.")];
  const rows = worktrees.map((info) => [
    info.taskId,
    info.status ? status(info.status) : dim("deleted"),
    oneLine(unmerged(info), 50),
    info.path || dim(`only on ${info.branch}`),
  ]);
  return table(rows, { header: ["task", "status", "unmerged", "path"] });
}

export function cleanedView({ dryRun, removed, kept, folders }: Cleaned): Line[] {
  const why = (info: WorktreeInfo): string =>
    info.runId
      ? `${info.runId} is using it`
      : info.merged
        ? "it is waiting to land"
        : `it has ${unmerged(info)}`;
  return [
    `${dryRun ? "Would remove" : "Removed"} ${count(removed.length, "worktree")}${removed.length > 0 ? `: ${some(removed.map(({ taskId }) => taskId))}` : "."}`,
    ...(folders.length > 0
      ? [`${dryRun ? "Would remove" : "Removed"} ${count(folders.length, "idle folder")}.`]
      : []),
    ...kept.map((info) => `Kept ${info.taskId}: ${why(info)}`),
    ...(kept.some(({ runId }) => !runId) ? [dim("--force removes unmerged work too, for good.")] : []),
  ];
}

function unmerged({ commits, files }: WorktreeInfo): string {
  const parts = [
    commits > 0 && count(commits, "commit"),
    files.length > 0 && `${count(files.length, "changed file")} (${some(files, 3)})`,
  ];
  return parts.filter(Boolean).join(" and ") || "nothing";
}
