import { join } from "node:path";
import { type Submission, saveSubmission } from "../../core/landing/submission.js";
import { ensureStateDir } from "../../core/project/state-dir.js";
import { fence, requestStop } from "../../core/runs/fence.js";
import { type Outcome, type RunReason, ruleFor } from "../../core/runs/outcome.js";
import { type RunFacts, type RunRow, recordFacts, type Step } from "../../core/runs/run.js";
import type { Assignment } from "../../core/runs/start.js";
import type { Task } from "../../core/tasks/task.js";
import type { Conflict } from "../../workers/worktrees/conflicts.js";
import type { Place } from "../folders/environment.js";
import type { Supervision } from "../supervisor/supervision.js";
import { Setback } from "./setback.js";

/** A run as its supervisor holds it, from claim to settlement. */
export class LiveRun {
  readonly supervision: Supervision;
  readonly assignment: Assignment;
  readonly id: string;
  readonly task: Task;
  readonly workerName: string;
  readonly began = performance.now();
  /** Where its agent works. */
  place: Place;
  /** Its share of the swarm's budget, in dollars. */
  allowance: number | undefined;
  /** From SIGTERM to SIGKILL. */
  graceMs: number;
  /** Set when it works in a worktree: where that lands, and the files in which it conflicts with that. */
  workplace: { target: string; conflicts: Conflict[]; setupFailure?: string } | undefined;
  /** Its task's finished work, once there is some and it has still to land. */
  submission: Submission | undefined;
  /** The commands that must pass. */
  checks: string[] = [];
  /** The first reason to stop it. Later ones change nothing. */
  cause: Outcome | undefined;
  /** Set when its host has lost the database: when, by `performance.now()`, another may take its task. */
  lapsesAt = Infinity;
  /** It has succeeded, with nothing to check or land. Stopping the swarm now would only waste its work. */
  isAllButDone = false;
  /** Whether its agent has had an answer from the model. */
  wasAnswered = false;
  /** Called at every tick by whichever step is waiting for something. */
  onTick: (() => void) | undefined;
  /** Set while it has a terminal, and called when there is something to type into that. */
  onMail: (() => void) | undefined;

  /** All that is known of it. */
  readonly facts: RunFacts = {};
  /** The files that it has asked for, by extension. */
  readonly files = new Map<string, string>();
  /** Whether there are facts that the store has not been given. */
  hasNews = false;
  readonly #abort = new AbortController();
  #lastProgress = 0;
  #stepBegan = 0;

  constructor(supervision: Supervision, assignment: Assignment, workerName: string) {
    this.supervision = supervision;
    this.assignment = assignment;
    this.id = assignment.runId;
    this.task = assignment.task;
    this.workerName = workerName;
    this.submission = assignment.submission;
    this.graceMs = supervision.settings.graceMs;
    this.place = { cwd: supervision.project.root };
  }

  get cwd(): string {
    return this.place.cwd;
  }

  get signal(): AbortSignal {
    return this.#abort.signal;
  }

  /** Time awake since it last showed progress. */
  get silentMs(): number {
    return this.supervision.clock.now() - this.#lastProgress;
  }

  /** Time awake since its present step began. */
  get stepMs(): number {
    return this.supervision.clock.now() - this.#stepBegan;
  }

  /** The path of one of its files in `.tx/runs`. */
  file(extension: string): string {
    const path = join(ensureStateDir(this.supervision.project, "runs"), `${this.id}.${extension}`);
    this.files.set(extension, path);
    return path;
  }

  /** Stops whatever it is doing, and has the store refuse its writes from now on. */
  stop(cause: Outcome): void {
    if (this.cause || (this.isAllButDone && cause.reason === "stopped")) return;
    this.cause = cause;
    // If this write fails, so does the settlement, which reports it.
    this.supervision.write((db) => requestStop(db, this.id, cause)).catch(() => {});

    const abort = (): void => this.#abort.abort(new Error(cause.message));
    if (ruleFor(cause).isOwnChoice) setTimeout(abort, this.supervision.settings.graceMs).unref();
    else abort();
  }

  /** Takes up a request to stop that is in the store and that the swarm has yet to pass on. */
  heed({ stop_reason: reason, stop_message: message }: Pick<RunRow, "stop_reason" | "stop_message">): void {
    if (reason) this.stop({ reason, message: message ?? "" });
  }

  /** Records how far its task's work has come. Like every write of a run, this is refused once it is stopped. */
  async submit(submission: Submission | undefined): Promise<void> {
    await this.supervision.write(async (db) => {
      await fence({ ...db, caller: { actor: "agent", runId: this.id } });
      await saveSubmission(db, this.task.id, submission ?? null);
      await recordFacts(db, this.id, this.facts);
    });
    this.submission = submission;
  }

  /** Waits for the store, but not past the loss of it: its work must be pushed while its lease lasts. */
  unlessCutOff<Result>(reading: Promise<Result>): Promise<Result> {
    return this.supervision.workspace.isShared ? this.unlessStopped(reading, "disconnected") : reading;
  }

  /** Waits for work that cannot be interrupted, but not past a stop, or one for the reason given. */
  unlessStopped<Result>(work: Promise<Result>, only?: RunReason): Promise<Result> {
    return new Promise((resolve, reject) => {
      const giveUp = (): void => {
        const { cause } = this;
        if (cause && cause.reason === (only ?? cause.reason))
          reject(new Setback(cause.reason, cause.message));
      };
      giveUp();
      this.signal.addEventListener("abort", giveUp);
      work.then(resolve, reject).finally(() => this.signal.removeEventListener("abort", giveUp));
    });
  }

  progressed(): void {
    this.#lastProgress = this.supervision.clock.now();
    this.note({ lastActivityAt: this.supervision.now() });
  }

  /** Keeps facts for the store. They go with the next heartbeat, or the settlement. */
  note(facts: RunFacts): void {
    Object.assign(this.facts, facts);
    this.hasNews = true;
  }

  /** Does one step of its life, and adds the time to that step's total. */
  async step<Result>(step: Step, work: () => Promise<Result>): Promise<Result> {
    if (this.cause) throw new Setback(this.cause.reason, this.cause.message);
    const began = performance.now();
    this.note({ step });
    this.progressed();
    this.#stepBegan = this.#lastProgress;
    try {
      return await work();
    } finally {
      const steps = this.facts.steps ?? {};
      this.note({ steps: { ...steps, [step]: (steps[step] ?? 0) + Math.round(performance.now() - began) } });
    }
  }
}
