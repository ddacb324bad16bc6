import type { Claim } from "../../core/claims/claim.js";
import type { StalledRun } from "../../core/runs/list.js";
import { walkTrees } from "../../core/tasks/hierarchy.js";
import type { Task, TaskTree } from "../../core/tasks/task.js";
import type { Explanation } from "../../core/tasks/why.js";
import { count, oneLine, some } from "../../core/text/words.js";
import type { ClaimedTask, DoneResult, LinkResult, TaskDetail } from "../results.js";

// The readable block of each tool's reply.

function brief({ id, score, status, title }: Task): string {
  return `${id} [${score}] (${status}): ${oneLine(title, 200)}`;
}

function withLinks(task: Task): string {
  return `${brief(task)}\n  blocked by: ${some(task.blockedBy, 20) || "(none)"}\n  blocks: ${some(task.blocks, 20) || "(none)"}`;
}

export function task(verb: string): (task: Task) => string {
  return (found) => `${verb} ${withLinks(found)}`;
}

export function tasks(noun: string): (tasks: Task[]) => string {
  return (found) => [count(found.length, noun), ...found.map((one) => `- ${withLinks(one)}`)].join("\n");
}

export function detail(found: TaskDetail): string {
  const runs = found.runs
    .slice(0, 5)
    .map((run) => `${run.id}: ${run.status} ${oneLine(run.errorMessage ?? "", 200)}`);
  return [withLinks(found), found.description, found.effectiveGroupContext, ...runs]
    .filter(Boolean)
    .join("\n");
}

export function done({ task: finished, nowReady, reported }: DoneResult): string {
  if (reported) return `Reported ${finished.id} as finished. End your turn now; tx will check the work.`;
  return [`Completed ${brief(finished)}`, ...nowReady.map((one) => `- now ready: ${brief(one)}`)].join("\n");
}

export function link({ task: linked, warning }: LinkResult): string {
  return withLinks(linked) + (warning ? `\nWarning: ${warning}` : "");
}

export function tree(trees: TaskTree | TaskTree[]): string {
  const lines = walkTrees([trees].flat()).map(
    ({ node, depth }) => `${"  ".repeat(Math.min(depth, 40))}- ${brief(node)}`,
  );
  return lines.join("\n") || "No tasks";
}

export function why({ runnable, reasons }: Explanation): string {
  return runnable
    ? "It is runnable, and waits only for a worker."
    : reasons.map(({ message }) => message).join("\n");
}

export function claim({ taskId, workerId, leaseExpiresAt, status }: Claim): string {
  return status === "released"
    ? `Released ${taskId}`
    : `${taskId} is claimed by ${workerId} until ${leaseExpiresAt}`;
}

export function claimed(result: ClaimedTask | null): string {
  return result ? `${claim(result.claim)}\n${withLinks(result.task)}` : "No task is runnable";
}

export function stalled(runs: StalledRun[]): string {
  const lines = runs.map((run) => `- ${run.id} (${run.status}): idle for ${Math.round(run.idleSeconds)}s`);
  return [count(runs.length, "stalled run"), ...lines].join("\n");
}
