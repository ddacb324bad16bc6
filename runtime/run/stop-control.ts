import { requestStop } from "../../core/runs/fence.js";
import { type Outcome, type RunReason, ruleFor } from "../../core/runs/outcome.js";
import type { RunRow } from "../../core/runs/run.js";
import type { Supervision } from "../supervisor/supervision.js";
import { Setback } from "./setback.js";

/** Whether a run has been told to stop, and why. The first cause wins. */
export class StopControl {
  readonly #supervision: Supervision;
  readonly #runId: string;
  readonly #abort = new AbortController();
  #cause: Outcome | undefined;
  #graceMs: number;
  #lapsesAt = Infinity;
  #isAllButDone = false;

  constructor(supervision: Supervision, runId: string) {
    this.#supervision = supervision;
    this.#runId = runId;
    this.#graceMs = supervision.settings.graceMs;
  }

  get cause(): Outcome | undefined {
    return this.#cause;
  }

  get signal(): AbortSignal {
    return this.#abort.signal;
  }

  /** From SIGTERM to SIGKILL. */
  get graceMs(): number {
    return this.#graceMs;
  }

  /** Its host has been without the database for so long that another may have taken its task. */
  get hasLapsed(): boolean {
    return performance.now() >= this.#lapsesAt;
  }

  /** Stops whatever it is doing, and has the store refuse its writes from now on. */
  request(cause: Outcome): void {
    if (this.#cause || (this.#isAllButDone && cause.reason === "stopped")) return;
    this.#cause = cause;
    // If this write fails, so does the settlement, which reports it.
    this.#supervision.write((db) => requestStop(db, this.#runId, cause)).catch(() => {});

    const abort = (): void => this.#abort.abort(new Error(cause.message));
    if (ruleFor(cause).isOwnChoice) setTimeout(abort, this.#supervision.settings.graceMs).unref();
    else abort();
  }

  /** Takes up a request that is in the store and that the swarm has yet to pass on. */
  heed({ stop_reason: reason, stop_message: message }: Pick<RunRow, "stop_reason" | "stop_message">): void {
    if (reason) this.request({ reason, message: message ?? "" });
  }

  /** Stops it in time for a lease that cannot be renewed. */
  cutOff(message: string, { graceMs, leftMs }: { graceMs: number; leftMs: number }): void {
    if (this.#isAllButDone) return;
    this.#graceMs = Math.min(this.#graceMs, graceMs);
    this.#lapsesAt = performance.now() + leftMs;
    this.request({ reason: "disconnected", message });
  }

  /** It has succeeded, with nothing to check or land. To stop it with its swarm would only waste its work. */
  letFinish(): void {
    this.#isAllButDone = true;
  }

  throwIfStopped(): void {
    if (this.#cause) throw new Setback(this.#cause.reason, this.#cause.message);
  }

  /** Waits for the store, but not past the loss of it: its work must be pushed while its lease lasts. */
  unlessCutOff<Result>(reading: Promise<Result>): Promise<Result> {
    return this.#supervision.workspace.isShared ? this.unlessStopped(reading, "disconnected") : reading;
  }

  /** Waits for work that cannot be interrupted, but not past a stop, or one for the reason given. */
  unlessStopped<Result>(work: Promise<Result>, only?: RunReason): Promise<Result> {
    return new Promise((resolve, reject) => {
      const giveUp = (): void => {
        const cause = this.#cause;
        if (cause && cause.reason === (only ?? cause.reason))
          reject(new Setback(cause.reason, cause.message));
      };
      giveUp();
      this.signal.addEventListener("abort", giveUp);
      work.then(resolve, reject).finally(() => this.signal.removeEventListener("abort", giveUp));
    });
  }
}
