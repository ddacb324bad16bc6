import { fence } from "../../core/runs/fence.js";
import { recordFacts, type Step } from "../../core/runs/run.js";
import type { Assignment } from "../../core/runs/start.js";
import type { Work } from "../../core/store/store.js";
import type { Task } from "../../core/tasks/task.js";
import type { Supervision } from "../supervisor/supervision.js";
import { RunRecord } from "./record.js";
import { StopControl } from "./stop-control.js";

/** `tick` comes several times a second, and `mail` when there is something to type into its terminal. */
type Cue = "tick" | "mail";

/** A run as its supervisor holds it, from claim to settlement. */
export class LiveRun {
  readonly supervision: Supervision;
  readonly assignment: Assignment;
  readonly id: string;
  readonly task: Task;
  readonly workerName: string;
  /** Its share of the swarm's budget, in dollars. */
  readonly allowance: number | undefined;
  readonly began = performance.now();
  readonly stop: StopControl;
  readonly record: RunRecord;
  readonly #listeners: Partial<Record<Cue, () => void>> = {};

  constructor(supervision: Supervision, assignment: Assignment, workerName: string, allowance?: number) {
    this.supervision = supervision;
    this.assignment = assignment;
    this.id = assignment.runId;
    this.task = assignment.task;
    this.workerName = workerName;
    this.allowance = allowance;
    this.stop = new StopControl(supervision, this.id);
    this.record = new RunRecord(supervision, this.id);
  }

  /** Does one step of its life, unless it has been stopped. */
  async step<Result>(step: Step, work: () => Promise<Result>): Promise<Result> {
    this.stop.throwIfStopped();
    this.record.beginStep(step);
    try {
      return await work();
    } finally {
      this.record.endStep();
    }
  }

  /** Writes as this run, with its facts so far. Like every write of a run, it is refused once that is stopped. */
  write<Result>(work: Work<Result>): Promise<Result> {
    const writing = this.supervision.write(async (db) => {
      await fence({ ...db, caller: { actor: "agent", runId: this.id } });
      await recordFacts(db, this.id, this.record.facts);
      return work(db);
    });
    return this.stop.unlessCutOff(writing);
  }

  /** Waits for something outside it, which is no stall. */
  waitFor<Result>(activity: string, waiting: Promise<Result>): Promise<Result> {
    this.record.note({ activity });
    return waiting.finally(this.listen("tick", () => this.record.progressed()));
  }

  /** Only its present step listens. Returns the way to stop. */
  listen(cue: Cue, listener: () => void): () => void {
    this.#listeners[cue] = listener;
    return () => {
      this.#listeners[cue] = undefined;
    };
  }

  listensFor(cue: Cue): boolean {
    return this.#listeners[cue] !== undefined;
  }

  cue(cue: Cue): void {
    this.#listeners[cue]?.();
  }
}
