import type { Plan, PlanFormat } from "../plan.js";

/** How to tell another tool's plan, and how to read it. */
export interface Kind<Source> {
  format: PlanFormat;
  /** Whether it has marks that only this tool makes. */
  isSurely(source: Source): boolean;
  /** Whether it has this kind's shape, which a plan of tx's own might have too. */
  isLikely?(source: Source): boolean;
  read(source: Source): Plan;
}
