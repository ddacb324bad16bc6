import { ruleFor } from "../../core/runs/outcome.js";
import type { Settlement } from "../../core/runs/settle.js";
import { iso } from "../../core/time.js";
import { UNKNOWN_USAGE } from "../../core/usage.js";
import type { LiveRun } from "../run/live-run.js";
import type { AboutRun } from "../supervisor/events.js";

// Tells a swarm's listeners about its runs.

export function reportStart(run: LiveRun): void {
  run.supervision.emit({ type: "run.started", ...about(run) });
}

export function reportEnd(
  run: LiveRun,
  { outcome, taskStatus, retryAt, unblocked, pause, choices }: Settlement,
): void {
  const { reason, message } = outcome;
  run.supervision.emit({
    type: "run.ended",
    ...about(run),
    status: ruleFor(outcome).status,
    reason,
    message,
    durationMs: Math.round(performance.now() - run.began),
    usage: run.record.facts.usage ?? UNKNOWN_USAGE,
    taskStatus,
    retryAt: iso(retryAt),
    unblocked,
    commit: run.record.facts.commit ?? null,
    choices,
  });
  if (pause) {
    const { agent } = run.assignment;
    run.supervision.emit({ type: "agent.paused", agent, reason, message, resumeAt: iso(pause.resumeAt) });
    if (pause.strikes === 1)
      run.supervision.alert(`${agent} is paused until ${iso(pause.resumeAt)}`, message, "tx worker resume");
  }
}

function about({ id: runId, task, assignment: { workerId, agent, attempt, isReview } }: LiveRun): AboutRun {
  return { runId, taskId: task.id, title: task.title, workerId, agent, attempt, isReview };
}
