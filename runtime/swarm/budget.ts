import type { Outcome } from "../../core/runs/outcome.js";
import { count } from "../../core/text/words.js";
import { addUsage, formatCost, totalTokens, UNKNOWN_USAGE, type Usage } from "../../core/usage.js";
import type { LiveRun } from "../run/live-run.js";
import type { Settings } from "../settings/options.js";

type Limits = Pick<Settings, "budget" | "maxTokens" | "maxRuns">;
type Going = Pick<LiveRun, "record" | "allowance">;

/** What a swarm has used, against its limits. */
export class Budget {
  usage: Usage = UNKNOWN_USAGE;
  launched = 0;
  readonly #limits: Limits;
  #measuredRuns = 0;

  constructor(limits: Limits) {
    this.#limits = limits;
  }

  /** Which limit has been reached, if any. */
  get exhausted(): string | undefined {
    const { budget, maxTokens, maxRuns } = this.#limits;
    const spent = this.usage.costUsd ?? 0;
    if (budget && spent >= budget)
      return `the budget of ${formatCost(budget)} is spent (${formatCost(spent)})`;
    if (maxTokens && totalTokens(this.usage) >= maxTokens)
      return `the limit of ${count(maxTokens, "token")} is reached`;
    return maxRuns && this.launched >= maxRuns
      ? `the limit of ${count(maxRuns, "run")} is reached`
      : undefined;
  }

  /** How many more runs may start now. Those that are going are expected to use what the average run did. */
  room(going: readonly Going[]): number {
    const { budget, maxTokens, maxRuns = Infinity } = this.#limits;
    const within = (limit: number | undefined, measure: (usage: Usage) => number): number => {
      if (!limit) return Infinity;
      const average = measure(this.usage) / Math.max(1, this.#measuredRuns);
      const expected = going.map((run) =>
        Math.max(average, measure(run.record.facts.usage ?? UNKNOWN_USAGE)),
      );
      const left = limit - measure(this.usage) - sum(expected);
      return left > 0 ? Math.ceil(left / average) : 0;
    };
    const byCost = within(budget, (usage) => usage.costUsd ?? 0);
    return Math.max(0, Math.min(maxRuns - this.launched, byCost, within(maxTokens, totalTokens)));
  }

  /**
   * The most that a new run should spend: an even share, among the places still free, of what is neither
   * spent nor promised. A run that uses up its share is resumed with a new one.
   */
  allowance(going: readonly Going[], places: number): number | undefined {
    const { budget } = this.#limits;
    if (!budget) return undefined;
    return (
      Math.max(0, budget - (this.usage.costUsd ?? 0) - sum(going.map((run) => run.allowance ?? 0))) / places
    );
  }

  charge({ record, allowance }: Going, outcome?: Outcome): void {
    const used = record.facts.usage ?? UNKNOWN_USAGE;
    // Whatever it reports, a run that met its limit has spent that much. This is what ends the resuming.
    const costUsd =
      outcome?.reason === "budget" ? Math.max(used.costUsd ?? 0, allowance ?? 0, 0.0001) : used.costUsd;
    if (costUsd || totalTokens(used)) this.#measuredRuns++;
    this.usage = addUsage(this.usage, { ...used, costUsd });
  }
}

function sum(values: number[]): number {
  return values.reduce((total, value) => total + value, 0);
}
