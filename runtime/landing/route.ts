import type { Outcome } from "../../core/runs/outcome.js";
import type { Executor, Workplace } from "../execute/executor.js";
import type { Report } from "./report.js";

/** No run starts while more changes wait for their checks than this for each worker. */
export const QUEUE_PER_WORKER = 4;

/** Where a run takes up its task. */
export type Start =
  | { kind: "work"; place: Workplace }
  /** An earlier run finished the work, so no agent is needed. */
  | { kind: "finished" }
  /** The same, but that a second agent must approve it. This returns how the run ends if that does not. */
  | { kind: "review"; hear(reviewer: Executor): Promise<Outcome | undefined> }
  /** An earlier run landed it, and that was never recorded. */
  | { kind: "landed"; outcome: Outcome };

/** How one run's work becomes done: through a folder of its own and the queue, or in place. */
export interface Route {
  prepare(): Promise<Start>;
  /** Takes in finished work, and returns the step that sees it to its end. That may free the worker early. */
  submit(report: Report): Promise<(freeWorker: () => void) => Promise<Outcome>>;
  /** Keeps work that has not landed, so that any host can go on with it. It never throws. */
  keep(outcome: Outcome): Promise<void>;
}

export const FOR_REVIEW: Outcome = { reason: "review", message: "it waits for review" };
