import { join } from "node:path";
import { ensureStateDir } from "../../core/project/state-dir.js";
import type { RunFacts, Step } from "../../core/runs/run.js";
import type { Supervision } from "../supervisor/supervision.js";

/** What has been learnt of a run. It reaches the store with the next heartbeat, or the settlement. */
export class RunRecord {
  readonly #supervision: Supervision;
  readonly #runId: string;
  readonly #facts: RunFacts = {};
  readonly #files = new Map<string, string>();
  #version = 0;
  #wasAnswered = false;
  /** In time awake. */
  #lastProgress = 0;
  #step: { name: Step; began: number; beganAwake: number } | undefined;

  constructor(supervision: Supervision, runId: string) {
    this.#supervision = supervision;
    this.#runId = runId;
  }

  get facts(): Readonly<RunFacts> {
    return this.#facts;
  }

  /** Changes whenever the facts do. */
  get version(): number {
    return this.#version;
  }

  /** The files that have been asked for, by extension. */
  get files(): ReadonlyMap<string, string> {
    return this.#files;
  }

  /** Whether its agent has had an answer from the model. */
  get wasAnswered(): boolean {
    return this.#wasAnswered;
  }

  /** Time awake since it last showed progress. */
  get silentMs(): number {
    return this.#supervision.clock.now() - this.#lastProgress;
  }

  /** Time awake since its present step began. */
  get stepMs(): number {
    return this.#supervision.clock.now() - (this.#step?.beganAwake ?? 0);
  }

  /** The path of one of its files in `.tx/runs`. */
  file(extension: string): string {
    const path = join(ensureStateDir(this.#supervision.project, "runs"), `${this.#runId}.${extension}`);
    this.#files.set(extension, path);
    return path;
  }

  note(facts: RunFacts): void {
    Object.assign(this.#facts, facts);
    this.#version++;
  }

  answered(): void {
    this.#wasAnswered = true;
  }

  progressed(): void {
    this.#lastProgress = this.#supervision.clock.now();
    this.note({ lastActivityAt: this.#supervision.now() });
  }

  beginStep(name: Step): void {
    this.endStep();
    this.note({ step: name });
    this.progressed();
    this.#step = { name, began: performance.now(), beganAwake: this.#lastProgress };
  }

  /** Adds the time of the present step to that step's total. */
  endStep(): void {
    if (!this.#step) return;
    const [{ name, began }, steps = {}] = [this.#step, this.#facts.steps];
    this.#step = undefined;
    steps[name] = (steps[name] ?? 0) + Math.round(performance.now() - began);
    this.note({ steps });
  }
}
