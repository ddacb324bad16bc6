import type { Outcome, RunReason } from "../../core/runs/outcome.js";
import { formatNamed } from "../../workers/drivers/formats.js";
import type { Executor } from "../execute/executor.js";
import type { LiveRun } from "../run/live-run.js";

/** How many tasks must fail alike, with nothing done, before their agent is taken to be at fault. */
const SEVERAL = 3;
const UNEXPLAINED: readonly RunReason[] = ["agent_error", "exit"];
/** What only a person can mend. */
const UNUSABLE: readonly RunReason[] = ["auth_failed", "billing", "model_unavailable"];

/** Runs of one agent that failed in one way, before its model had said anything. */
interface Streak {
  wording: string;
  taskIds: Set<string>;
  /** Those that have cost an attempt. */
  charged: string[];
}

/** What a swarm learns of its agents from the runs of many tasks, and no one run can tell. */
export class Roster {
  readonly #usual: string;
  readonly #fallbacks: readonly string[];
  readonly #streaks = new Map<string, Streak>();
  /** How a task failed while its agent could do others. It pays if it fails so again. */
  readonly #ownFaults = new Map<string, string>();
  readonly #unusable = new Set<string>();

  constructor({ agent, fallbacks = [] }: Executor) {
    this.#usual = agent;
    this.#fallbacks = fallbacks;
  }

  /** The outcome, made an outage where the agent should be paused for it. */
  weigh(run: LiveRun, outcome: Outcome): Outcome {
    if (UNUSABLE.includes(outcome.reason))
      return this.#canDoWithout(run, outcome) ? { ...outcome, outage: {} } : outcome;
    if (run.record.wasAnswered) this.#noteAnswer(run, outcome);
    else if (
      UNEXPLAINED.includes(outcome.reason) &&
      !run.assignment.isReview &&
      formatNamed(run.record.facts.format)?.hasTurns
    )
      return this.#suspect(run, outcome);
    return outcome;
  }

  /** Takes an agent to be of no use until it answers, and says whether another is left to take its tasks. */
  strikeOff({ task, assignment: { agent, isReview } }: LiveRun): boolean {
    this.#unusable.add(agent);
    return (
      !task.agent &&
      !isReview &&
      [this.#usual, ...this.#fallbacks].some((other) => !this.#unusable.has(other))
    );
  }

  /** An empty account is a limit like any other, and a broken fallback must not be worse than none. */
  #canDoWithout(run: LiveRun, { reason }: Outcome): boolean {
    return (run.assignment.agent !== this.#usual || reason === "billing") && this.strikeOff(run);
  }

  #noteAnswer({ assignment: { agent } }: LiveRun, { reason }: Outcome): void {
    this.#unusable.delete(agent);
    const streak = this.#streaks.get(agent);
    // A run that was under way when the fault began ends with it, and shows nothing.
    if (!streak || UNEXPLAINED.includes(reason)) return;
    for (const taskId of streak.taskIds) this.#ownFaults.set(taskId, streak.wording);
    this.#streaks.delete(agent);
  }

  #suspect({ id, task, assignment: { agent } }: LiveRun, outcome: Outcome): Outcome {
    // Ids, times and paths differ from one run to the next.
    const wording = outcome.message.replace(/\S*\d\S*/g, "");
    if (this.#ownFaults.get(task.id) === wording) return outcome;

    const before = this.#streaks.get(agent);
    const streak =
      before?.wording === wording ? before : { wording, taskIds: new Set<string>(), charged: [] };
    this.#streaks.set(agent, streak);
    if (streak.taskIds.add(task.id).size >= SEVERAL)
      return { ...outcome, outage: { sharedWith: streak.charged.splice(0) } };
    streak.charged.push(id);
    return outcome;
  }
}
