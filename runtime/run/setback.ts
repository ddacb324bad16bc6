import type { Outcome, RunReason } from "../../core/runs/outcome.js";

/** Thrown by a step to end its run with this outcome. */
export class Setback extends Error {
  readonly outcome: Outcome;

  constructor(reason: RunReason, message: string, more?: Pick<Outcome, "isFree">) {
    super(message);
    this.outcome = { reason, message, ...more };
  }
}
