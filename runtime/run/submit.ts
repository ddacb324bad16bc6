import { resultProblem } from "../../core/tasks/result.js";
import type { Desk } from "../landing/desk.js";
import type { LiveRun } from "./live-run.js";
import { Setback } from "./setback.js";

/** Takes in finished work: checks its result, commits it, and records that no agent is needed again. */
export async function submit(run: LiveRun, desk?: Desk): Promise<void> {
  const { supervision, submission } = run;
  const { verify: check = null, land } = supervision.settings;
  // Read afresh: a person may have changed what is asked of the task while its agent worked.
  const standing = await run.unlessCutOff(supervision.standingOf(run.id));
  if (standing) run.heed(standing);
  if (run.cause || !standing) throw new Setback("claim_lost", "the task is no longer this run's");

  const summary = submission?.summary ?? run.facts.summary ?? standing.summary;
  const result = submission?.result ?? run.facts.result ?? standing.result;
  const problem = resultProblem(standing.result_schema, result);
  if (problem) throw new Setback("invalid_result", problem);

  run.note({ summary, result });
  run.checks = [...new Set([standing.verify, submission?.check, check])].flatMap((command) => command ?? []);
  if (!desk && !submission && land !== "review") return;

  await desk?.commit();
  const review = land === "review" ? "needed" : "none";
  const fresh = {
    runId: run.id,
    agent: run.assignment.agent,
    summary,
    result,
    target: desk?.worktree.target.branch ?? null,
    remote: desk?.worktree.target.remote,
    pushed: submission ? undefined : await desk?.seal(),
    check,
    review,
  } as const;
  await run.submit(submission ?? fresh);
}
