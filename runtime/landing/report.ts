import { type ChangeColumns, checksFor, isFinished } from "../../core/changes/change.js";
import { resultProblem } from "../../core/tasks/result.js";
import type { Evidence } from "../run/judge.js";
import type { LiveRun } from "../run/live-run.js";
import { Setback } from "../run/setback.js";

/** What is known of finished work before anyone looks at its files. */
export interface Report {
  /** What to record in its change. Empty if an earlier run has done that. */
  columns: ChangeColumns;
  /** The commands that must pass. */
  checks: string[];
  /** Its agent is a model, and gave no sign that it meant to change nothing. */
  mustChange: boolean;
}

/** Reads afresh what is asked of a task, which may have changed while its agent worked, and checks the result. */
export async function readReport(run: LiveRun, evidence?: Evidence): Promise<Report> {
  const { supervision, record, task, assignment } = run;
  const { verify, land, reviewer } = supervision.settings;
  const terms = await run.stop.unlessCutOff(supervision.termsOf(run.id));
  if (terms) run.stop.heed(terms);
  if (run.stop.cause || !terms) throw new Setback("claim_lost", "the task is no longer this run's");

  const earlier = !evidence && isFinished(assignment.change) ? assignment.change : undefined;
  const summary = earlier?.summary ?? record.facts.summary ?? terms.summary;
  const result = earlier?.result ?? record.facts.result ?? terms.result;
  const problem = resultProblem(terms.result_schema, result);
  if (problem) throw new Setback("invalid_result", problem);
  record.note({ summary, result });

  const own = {
    run_id: run.id,
    agent: assignment.agent,
    summary,
    result,
    swarm_check: verify ?? null,
    // Like a person's review, these are owed for as long as the change is open.
    reviewer: reviewer ?? assignment.change?.reviewer ?? null,
    by_request: Number(land === "pr" || assignment.change?.by_request === 1),
    needs_review: Number(land === "review" || assignment.change?.needs_review === 1),
    checked_tree: null,
    checks: "[]",
  };
  // To plan further tasks, or to report data, is work too.
  const hasOtherWork =
    terms.open_blockers + terms.open_children + task.children.length > 0 || terms.result_schema !== null;
  return {
    columns: earlier ? {} : own,
    checks: checksFor(earlier, terms.verify, verify),
    mustChange: evidence?.isModel === true && !terms.changes_nothing && !hasOtherWork,
  };
}
