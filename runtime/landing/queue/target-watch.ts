import { backoff, MINUTE, SECOND } from "../../../core/time.js";
import type { Repository } from "../../../workers/git/repository.js";
import { nameOf, RemoteError, type Target, tipOf } from "../../../workers/git/target.js";
import { Setback } from "../../run/setback.js";

/** How long what was fetched is believed, unless there is cause to doubt it. */
const FETCH_MS = 15 * SECOND;

/** Follows the target's tip. A branch here is read every time, and a remote's only now and then. */
export class TargetWatch {
  readonly #repository: Repository;
  readonly #target: Target;
  #tip: string | undefined;
  #dueAt = 0;
  #failures = 0;
  #complaint = "";

  constructor(repository: Repository, target: Target) {
    this.#repository = repository;
    this.#target = target;
  }

  /** Has the next look fetch. */
  doubt(): void {
    if (this.#failures === 0) this.#dueAt = 0;
  }

  /** This queue has moved it. */
  movedTo(tip: string): void {
    this.#tip = tip;
  }

  /** The tip, or why the remote does not give it. Throws if there is no such branch. */
  async look(signal: AbortSignal): Promise<{ tip: string } | { complaint: string; isLasting: boolean }> {
    if (!this.#target.remote || performance.now() >= this.#dueAt) await this.#read(signal);
    if (this.#failures > 0) return { complaint: this.#complaint, isLasting: this.#failures > 1 };
    if (this.#tip) return { tip: this.#tip };
    throw new Setback("setup_failed", `the target branch ${nameOf(this.#target)} no longer exists`);
  }

  async #read(signal: AbortSignal): Promise<void> {
    try {
      this.#tip = await tipOf(this.#repository.git.with({ signal }), this.#target);
      this.#failures = 0;
      this.#dueAt = performance.now() + FETCH_MS;
    } catch (error) {
      if (!(error instanceof RemoteError)) throw error;
      this.#complaint = error.message.split("\n", 1)[0] ?? "";
      this.#dueAt = performance.now() + backoff(SECOND / 4, ++this.#failures, MINUTE);
    }
  }
}
