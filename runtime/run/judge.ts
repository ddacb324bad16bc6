import type { Outcome } from "../../core/runs/outcome.js";
import { oneLine } from "../../core/text/words.js";
import type { TurnResult } from "../../transcripts/event.js";
import { describeExit } from "../../workers/launchers/exit.js";
import type { Exit } from "../../workers/launchers/launcher.js";

/** All that is known of how an agent or a hook ended. */
export interface Evidence {
  /** Why tx stopped it, if it did. */
  stoppedBecause?: Outcome;
  /** What a hook threw, or gave as its error. */
  hookError?: string;
  /** Why its program could not be started. */
  launchError?: string;
  /** That is because it is not there, as while it updates itself. */
  isMissing?: boolean;
  /** Its own last word on the turn. */
  result?: TurnResult;
  /** How it exited. Absent for a hook, and for an agent that had to be ended after its final result. */
  exit?: Exit;
  /** The last of its stderr, or failing that, of its stdout. */
  lastOutput?: string;
  /** It said that it was done, or is of a kind that need not say. */
  reportedDone: boolean;
  /** It is a model, whose word that it is done proves less than a script's. */
  isModel?: boolean;
  /** The tools that it was refused. */
  denials?: readonly string[];
  /** It was given a share of the swarm's budget as its own limit. */
  hadAllowance?: boolean;
}

export const SUCCEEDED: Outcome = { reason: "succeeded", message: "completed" };

/** Decides how a run ended. The first matching cause wins. */
export function judge(evidence: Evidence): Outcome {
  const { stoppedBecause, hookError, launchError, result, exit } = evidence;
  if (stoppedBecause) return stoppedBecause;
  if (hookError !== undefined) return { reason: "failed", message: hookError };
  if (launchError)
    return { reason: evidence.isMissing ? "agent_missing" : "agent_unavailable", message: launchError };
  if (exit?.overran) return { reason: "memory_limit", message: `it ${describeExit(exit)}` };
  // Agents can exit 0 after a provider's error, so this precedes the exit code.
  if (result?.problem) return fromProblem({ ...result, problem: result.problem }, evidence.hadAllowance);
  if (exit && exit.code !== 0) return { reason: "exit", message: describeExit(exit, evidence.lastOutput) };
  return evidence.reportedDone ? SUCCEEDED : unreported(evidence.denials ?? []);
}

export function fromProblem(
  { problem, text, resetsAt }: Pick<TurnResult, "text" | "resetsAt"> & Required<Pick<TurnResult, "problem">>,
  hadAllowance = false,
): Outcome {
  const message = oneLine(text, 500) || "the agent reported an error";
  switch (problem) {
    case "rate_limited":
    case "overloaded":
      return { reason: problem, message, outage: { resumeAt: resetsAt } };
    case "budget":
      // A limit of the user's own would be met again at every retry, so it has to cost an attempt.
      return { reason: hadAllowance ? "budget" : "agent_error", message };
    default:
      return { reason: problem, message };
  }
}

function unreported(denials: readonly string[]): Outcome {
  const denied = denials.length > 0 ? `; it was denied permission to use ${denials.join(", ")}` : "";
  return { reason: "unreported", message: `the agent ended without reporting that it was done${denied}` };
}
