import { availableParallelism } from "node:os";
import PQueue from "p-queue";
import { toTxError } from "../../../core/errors.js";
import type { Repository } from "../../../workers/git/repository.js";
import { nameOf, type Target } from "../../../workers/git/target.js";
import type { Folders } from "../../folders/start.js";
import type { Supervision } from "../../supervisor/supervision.js";
import { Checker } from "./checker.js";
import { checksOf, describe, WAITING } from "./member.js";
import * as plans from "./plan.js";
import { stack } from "./stack.js";
import type { QueueState } from "./state.js";

/** Changes that cannot be stacked together are split like any that fail together. */
export const CLASH: plans.Failure = {
  check: "",
  isShared: false,
  message: "its changes conflict with others in the queue",
};

/** Carries out a queue's trials, several at once, and tells the plan how each went. */
export class Trials {
  readonly #repository: Repository;
  readonly #target: string;
  readonly #state: QueueState;
  readonly #checker: Checker;
  readonly #checks: PQueue;
  /** For each that has been started: its commits, and the way to end its checks. */
  readonly #started = new Map<number, { commits: readonly string[]; abort: AbortController }>();

  constructor(
    supervision: Supervision,
    folders: Folders,
    { target, state, onRoom }: { target: Target; state: QueueState; onRoom(): void },
  ) {
    const { checks, concurrency } = supervision.settings;
    this.#repository = folders.repository;
    this.#target = nameOf(target);
    this.#state = state;
    this.#checker = new Checker(supervision, folders);
    this.#checks = new PQueue({
      concurrency: checks ?? Math.min(concurrency, 8, Math.max(2, availableParallelism() >> 1)),
    });
    this.#checks.on("next", onRoom);
  }

  get hasRoom(): boolean {
    return this.#checks.pending + this.#checks.size < this.#checks.concurrency;
  }

  /** Stacks its changes, and has them checked in the background. */
  async start(trial: plans.Trial, place: "line" | "apart" | "bare"): Promise<void> {
    const plan = this.#state.plan;
    const under = place === "line" ? plan.line : [];
    const onto = this.#started.get(under.at(-1)?.id ?? 0)?.commits.at(-1) ?? trial.tip;
    const members = trial.changes.map((id) => this.#state.member(id));
    const stacked = await stack(this.#repository, members, {
      onto,
      tip: trial.tip,
      target: this.#target,
    });
    // What has been stacked is remembered, so it costs little to decide again.
    if (this.#state.plan !== plan) return;

    if (stacked.kind === "refused") return this.#state.end(stacked.member, stacked.setback);
    if (stacked.kind === "clash") {
      const { id } = stacked.member;
      const before = [
        ...under.flatMap(({ changes }) => changes),
        ...trial.changes.slice(0, trial.changes.indexOf(id)),
      ];
      return this.#state.update(
        place === "line"
          ? plans.clashed(plan, id, before)
          : plans.finished(plans.started(plan, trial, place), trial.id, CLASH),
      );
    }

    const abort = new AbortController();
    this.#started.set(trial.id, { commits: stacked.commits, abort });
    this.#state.update(plans.started(plan, trial, place));
    if (place !== "bare" && checksOf(members).length === 0)
      return this.#state.update(plans.finished(this.#state.plan, trial.id));
    void this.#checks.add(() => this.#check(trial, stacked.commits.at(-1) ?? trial.tip, abort.signal));
  }

  /** The commit that each of its changes ends in. */
  commitsOf({ id }: plans.Trial): readonly string[] {
    return this.#started.get(id)?.commits ?? [];
  }

  async checkedTree({ id, changes }: plans.Trial): Promise<string | null> {
    const commit = this.#started.get(id)?.commits.at(-1);
    return commit && checksOf(changes.map((change) => this.#state.member(change))).length > 0
      ? this.#repository.git.treeOf(commit)
      : null;
  }

  /** Ends the checks that the plan has given up. */
  endUnwanted(): void {
    const { line, apart, bare } = this.#state.plan;
    const wanted = new Set([...line, ...apart, ...bare].map(({ id }) => id));
    for (const [id, { abort }] of this.#started)
      if (!wanted.has(id) && this.#started.delete(id)) abort.abort();
  }

  whenOver(): Promise<void> {
    return this.#checks.onIdle();
  }

  async #check(trial: plans.Trial, commit: string, signal: AbortSignal): Promise<void> {
    const bareCheck = trial.changes.length === 0 ? trial.failure?.check : undefined;
    const suspect = this.#state.plan.apart.find(
      ({ changes, tip, failure }) =>
        changes.length === 1 && tip === trial.tip && failure?.check === bareCheck,
    );
    const members = ((bareCheck ? suspect?.changes : trial.changes) ?? []).map((id) =>
      this.#state.member(id),
    );
    for (const { run } of members) run.record.beginStep("verify");

    try {
      const failure =
        members.length > 0
          ? await this.#checker.check({ commit, members, bareCheck, signal })
          : trial.failure;
      if (!signal.aborted) this.#state.update(plans.finished(this.#state.plan, trial.id, failure));
    } catch (error) {
      if (!signal.aborted) for (const member of members) this.#state.end(member, toTxError(error));
    }
    const left = signal.aborted ? [] : members.filter(({ id }) => this.#state.has(id));
    for (const { run } of left) run.record.beginStep("land");
    describe(left, WAITING);
  }
}
