import { availableParallelism } from "node:os";
import PQueue from "p-queue";
import { type Objection, wasLanded, whoseTurn } from "../../../core/changes/landing.js";
import { toTxError } from "../../../core/errors.js";
import { getRunRow } from "../../../core/runs/run.js";
import { MINUTE, SECOND } from "../../../core/time.js";
import { endLandingHooks } from "../../../workers/git/fast-forward.js";
import { nameOf, type Target } from "../../../workers/git/target.js";
import type { Folders } from "../../folders/start.js";
import type { LiveRun } from "../../run/live-run.js";
import { Setback } from "../../run/setback.js";
import type { Supervision } from "../../supervisor/supervision.js";
import { Wakeup } from "../../supervisor/wakeup.js";
import { reportFlaky } from "../check.js";
import type { Submitted } from "../submit.js";
import { advance } from "./advance.js";
import { Checker } from "./checker.js";
import { type Decision, decide, waiting } from "./decide.js";
import { Hindrances } from "./hindrances.js";
import { checksOf, describe, type Member, mayLand, subjectOf, type Verdict } from "./member.js";
import * as plans from "./plan.js";
import { stack } from "./stack.js";
import { TargetWatch } from "./target-watch.js";

const POLL_MS = 100;
/** How long a batch is held open for changes that are just being committed. */
const GATHER_MS = SECOND;
/** A target can be red for a cause outside it, which passes with no commit. */
const RED_RETRY_MS = 5 * MINUTE;
const WAITING = "waiting for its turn to land";
/** Changes that cannot be stacked together are split like any that fail together. */
const CLASH: plans.Failure = {
  check: "",
  isShared: false,
  message: "its changes conflict with others in the queue",
};

const OBJECTIONS = {
  stopped: new Setback("claim_lost", "the task is no longer this run's"),
  blocked: new Setback("blocked", "it was given a blocker before its work had landed"),
};

/** A swarm's changes for one branch. It does what `decide` says, and tells the plan what came of it. */
export class LandingQueue {
  readonly #supervision: Supervision;
  readonly #folders: Folders;
  readonly #target: Target;
  readonly #watch: TargetWatch;
  readonly #checker: Checker;
  readonly #hindrances: Hindrances;
  readonly #checks: PQueue;
  readonly #wakeup = new Wakeup();
  readonly #closing = new AbortController();
  readonly #members = new Map<string, Member>();
  /** For each trial that has been started: its commits, and the way to end its checks. */
  readonly #trials = new Map<number, { commits: readonly string[]; abort: AbortController }>();
  #plan: plans.Plan;
  /** The batch that the target is being moved to. No stop takes a change out of that. */
  #landing: readonly string[] = [];
  #expected = 0;
  #redSince = Infinity;
  #working: Promise<void> | undefined;

  constructor(supervision: Supervision, folders: Folders, target: Target) {
    const { checks, batch, concurrency } = supervision.settings;
    this.#supervision = supervision;
    this.#folders = folders;
    this.#target = target;
    this.#watch = new TargetWatch(folders.repository, target);
    this.#checker = new Checker(supervision, folders);
    this.#hindrances = new Hindrances(supervision, nameOf(target));
    this.#checks = new PQueue({
      concurrency: checks ?? Math.min(concurrency, 8, Math.max(2, availableParallelism() >> 1)),
    });
    this.#checks.on("next", this.#wakeup.wake);
    this.#plan = plans.emptyPlan(batch);
  }

  /** How many changes wait only for checks, and how many for a red target. */
  get load(): { moving: number; onRed: number } {
    const onRed = this.#plan.entries.filter(({ red }) => red).length;
    return { moving: this.#plan.entries.length - onRed, onRed };
  }

  /** Waits for a change that is being made ready, and meanwhile holds the next batch open for it. */
  expecting(submitting: Promise<Submitted>): Promise<Submitted> {
    this.#expected++;
    return submitting.finally(() => setImmediate(() => this.#expected-- && this.#wakeup.wake()));
  }

  /** Sees a change through its checks, and unless it is for review, onto the target. Throws if it goes back. */
  take(run: LiveRun, submitted: Submitted): Promise<Verdict> {
    const verdict = (): Promise<Verdict> =>
      new Promise((resolve, reject) => {
        const end = (result: Verdict | Error): void =>
          result instanceof Error ? reject(result) : resolve(result);
        const member = { ...submitted, id: run.id, run, since: performance.now(), replayed: new Map(), end };
        run.stop.signal.addEventListener("abort", () => this.#dropStopped());
        this.#members.set(run.id, member);
        this.#enter(member);
        this.#watch.doubt();
        this.#working ??= this.#work();
      });
    return run.step("land", () => run.waitFor(WAITING, verdict()));
  }

  /** For when nothing else is going on that could make a red target green. */
  settleRed({ canRedo, mustEnd }: { canRedo: boolean; mustEnd: boolean }): void {
    const stuck = this.#plan.entries.flatMap(({ id, red }) => (red ? { member: this.#member(id), red } : []));
    const setback = canRedo && stuck[0] && this.#hindrances.sendBackOnRed(stuck[0].red);
    if (stuck[0] && setback) this.#end(stuck[0].member, setback);
    else if (mustEnd)
      for (const { member, red } of stuck) this.#end(member, this.#hindrances.giveUpOnRed(red));
  }

  /** Call it when it has no changes left. */
  async close(): Promise<void> {
    this.#closing.abort();
    await this.#working;
    await this.#checks.onIdle();
    if (this.#plan.green.length > 0) await endLandingHooks(this.#supervision.id);
  }

  async #work(): Promise<void> {
    while (this.#members.size > 0 || this.#plan.doubts.length > 0) {
      try {
        const decision = await this.#next();
        await (decision ? this.#act(decision) : this.#wakeup.wait(POLL_MS));
      } catch (error) {
        for (const member of this.#members.values())
          this.#end(member, error instanceof Setback ? error : toTxError(error));
        this.#update({ ...this.#plan, doubts: [] });
      }
    }
    this.#working = undefined;
  }

  /** Takes in what has happened outside the queue, and decides. */
  async #next(): Promise<Decision | undefined> {
    const { id, host } = this.#supervision;
    this.#dropStopped();
    if (this.#members.size > 0 && !(await this.#followTarget())) return undefined;
    for (const member of this.#hindrances.takeUp()) this.#enter(member);
    if (performance.now() - this.#redSince > RED_RETRY_MS) {
      this.#redSince = Infinity;
      this.#update(plans.retried(this.#plan));
    }
    const red = new Set(this.#plan.entries.flatMap((entry) => (entry.red ? entry.id : [])));
    await this.#hindrances.record(
      this.#members.values(),
      (member) => red.has(member.id) || this.#hindrances.isAside(member),
    );

    const due = waiting(this.#plan).flatMap((entry) => (entry.mayLand ? this.#member(entry.id) : []));
    const isGathering =
      this.#expected > 0 &&
      checksOf(due).length > 0 &&
      due.every(({ since }) => performance.now() - since < GATHER_MS);
    const hasRoom = (): boolean => this.#checks.pending + this.#checks.size < this.#checks.concurrency;
    const mayStack = due.length > 0 && !isGathering && hasRoom();
    const turn =
      mayStack && ((await this.#supervision.read((db) => whoseTurn(db, this.#target, host))) ?? id);
    if (turn && turn !== id) this.#watch.doubt();
    return decide(this.#plan, { canCheck: hasRoom(), canStack: turn === id });
  }

  /** Returns whether the tip is known. */
  async #followTarget(): Promise<boolean> {
    const seen = await this.#watch.look(this.#closing.signal);
    if ("complaint" in seen) {
      if (seen.isLasting)
        this.#hindrances.tell(
          [...this.#members.values()],
          `waiting for ${this.#target.remote}: ${seen.complaint}`,
        );
      return false;
    }
    if (seen.tip === this.#plan.tip) return true;

    const checked = this.#plan.line
      .flatMap(({ changes }) => changes.map((id) => this.#member(id)))
      .filter(({ checks }) => checks.length > 0);
    this.#update(plans.moved(this.#plan, seen.tip));
    // Swarms take turns, so only others can starve a change.
    if (checked.length === 0 || (await this.#supervision.read((db) => wasLanded(db, seen.tip)))) return true;
    for (const member of checked) {
      const setback = this.#hindrances.loseRace(member);
      if (setback) this.#end(member, setback);
    }
    return true;
  }

  async #act(decision: Decision): Promise<void> {
    switch (decision.kind) {
      case "start":
        return this.#start(decision.trial, decision.place);
      case "land":
        return this.#land(decision.trial);
      case "checked": {
        const { trial, id } = decision;
        const member = this.#member(id);
        const tree = await this.#checkedTree(trial);
        if (trial.failure) await reportFlaky(this.#supervision, [subjectOf(member)], trial.failure);
        return this.#end(member, { kind: "checked", tree, checks: member.checks });
      }
      case "blame":
        return this.#end(this.#member(decision.id), new Setback("verify_failed", decision.failure.message));
      case "red": {
        const { id, failure } = decision;
        this.#update(plans.foundRed(this.#plan, id, failure));
        if (!this.#plan.entries.some((entry) => entry.id === id && entry.red)) return;
        this.#redSince = Math.min(this.#redSince, performance.now());
        return this.#hindrances.foundRed(this.#member(id), this.#plan.tip, failure);
      }
      case "flaky": {
        const { changes, failure } = decision.doubt;
        this.#update(plans.foundFlaky(this.#plan, decision.doubt));
        if (failure === CLASH) return;
        const runs = await Promise.all(
          changes.map((id) => this.#supervision.read((db) => getRunRow(db, id))),
        );
        return reportFlaky(
          this.#supervision,
          runs.map(({ id, task_id }) => ({ runId: id, taskId: task_id ?? "" })),
          failure,
        );
      }
    }
  }

  async #start(trial: plans.Trial, place: "line" | "apart" | "bare"): Promise<void> {
    const plan = this.#plan;
    const under = place === "line" ? plan.line : [];
    const onto = this.#trials.get(under.at(-1)?.id ?? 0)?.commits.at(-1) ?? trial.tip;
    const members = trial.changes.map((id) => this.#member(id));
    const stacked = await stack(this.#folders.repository, members, {
      onto,
      tip: trial.tip,
      target: nameOf(this.#target),
    });
    // What has been stacked is remembered, so it costs little to decide again.
    if (this.#plan !== plan) return;

    if (stacked.kind === "refused") return this.#end(stacked.member, stacked.setback);
    if (stacked.kind === "clash") {
      const { id } = stacked.member;
      const before = [
        ...under.flatMap(({ changes }) => changes),
        ...trial.changes.slice(0, trial.changes.indexOf(id)),
      ];
      return this.#update(
        place === "line"
          ? plans.clashed(plan, id, before)
          : plans.finished(plans.started(plan, trial, place), trial.id, CLASH),
      );
    }

    const abort = new AbortController();
    this.#trials.set(trial.id, { commits: stacked.commits, abort });
    this.#update(plans.started(plan, trial, place));
    if (place !== "bare" && checksOf(members).length === 0)
      return this.#update(plans.finished(this.#plan, trial.id));
    void this.#checks.add(() => this.#check(trial, stacked.commits.at(-1) ?? trial.tip, abort.signal));
  }

  async #check(trial: plans.Trial, commit: string, signal: AbortSignal): Promise<void> {
    const bareCheck = trial.changes.length === 0 ? trial.failure?.check : undefined;
    const suspect = this.#plan.apart.find(
      ({ changes, tip, failure }) =>
        changes.length === 1 && tip === trial.tip && failure?.check === bareCheck,
    );
    const members = ((bareCheck ? suspect?.changes : trial.changes) ?? []).map((id) => this.#member(id));
    for (const { run } of members) run.record.beginStep("verify");

    try {
      const failure =
        members.length > 0
          ? await this.#checker.check({ commit, members, bareCheck, signal })
          : trial.failure;
      if (!signal.aborted) this.#update(plans.finished(this.#plan, trial.id, failure));
    } catch (error) {
      if (!signal.aborted) for (const member of members) this.#end(member, toTxError(error));
    }
    const left = signal.aborted ? [] : members.filter(({ id }) => this.#members.has(id));
    for (const { run } of left) run.record.beginStep("land");
    describe(left, WAITING);
  }

  async #land(trial: plans.Trial): Promise<void> {
    const members = trial.changes.map((id) => this.#member(id));
    const [from, commits] = [this.#plan.tip, this.#trials.get(trial.id)?.commits ?? []];
    this.#landing = trial.changes;
    const advanced = await this.#checkedTree(trial)
      .then((tree) =>
        advance(this.#supervision, this.#folders.repository, this.#target, { members, from, commits, tree }),
      )
      .finally(() => (this.#landing = []));

    switch (advanced.kind) {
      case "landed": {
        const tip = commits.at(-1) as string;
        this.#watch.movedTo(tip);
        this.#update(plans.landed(this.#plan, tip));
        for (const [index, member] of members.entries())
          this.#end(member, {
            kind: "landed",
            commit: commits[index] === (commits[index - 1] ?? from) ? null : (commits[index] as string),
          });
        return;
      }
      case "objected":
        for (const objection of advanced.objections) this.#heed(objection);
        return;
      case "failed":
        // One change may be all that is refused.
        for (const member of members)
          members.length > 1
            ? this.#enter(member, 1)
            : this.#end(member, new Setback("land_failed", advanced.message));
        return;
      case "blocked": {
        const blocked = advanced.inTheWay ? this.#hindrances.setAside(members, advanced.inTheWay) : [];
        this.#hindrances.tell(
          blocked.length > 0 ? blocked : members,
          `waiting to land: ${advanced.obstacle}`,
        );
        for (const { id } of blocked) this.#update(plans.removed(this.#plan, id));
        this.#watch.doubt();
        return blocked.length > 0 ? undefined : this.#wakeup.wait(SECOND / 2);
      }
      case "moved":
        return this.#watch.doubt();
      case "locked":
        this.#watch.doubt();
        return this.#wakeup.wait(POLL_MS);
    }
  }

  #heed(objection: Objection): void {
    const member = this.#member(objection.runId);
    if (objection.kind === "unchecked") {
      member.checks = [objection.check, ...member.checks];
      this.#enter(member);
    } else if (objection.kind === "unapproved")
      this.#end(member, { kind: "checked", tree: null, checks: [] });
    else this.#end(member, OBJECTIONS[objection.kind]);
  }

  async #checkedTree({ id, changes }: plans.Trial): Promise<string | null> {
    const commit = this.#trials.get(id)?.commits.at(-1);
    return commit && checksOf(changes.map((change) => this.#member(change))).length > 0
      ? this.#checker.treeOf(commit)
      : null;
  }

  /** Puts a change at the back, for batches of at most some size. */
  #enter(member: Member, limit?: number): void {
    describe([member], WAITING);
    this.#update(plans.added(plans.removed(this.#plan, member.id), member.id, mayLand(member), limit));
  }

  #end(member: Member, verdict: Verdict | Error): void {
    this.#members.delete(member.id);
    this.#hindrances.forget(member);
    if (verdict instanceof Error || verdict.kind !== "landed")
      this.#update(plans.removed(this.#plan, member.id));
    member.end(verdict);
  }

  #dropStopped(): void {
    for (const member of this.#members.values()) {
      const { cause } = member.run.stop;
      if (cause && !this.#landing.includes(member.id))
        this.#end(member, new Setback(cause.reason, cause.message));
    }
  }

  /** The one way to change the plan. Checks that it has given up are ended. */
  #update(plan: plans.Plan): void {
    this.#plan = plan;
    const wanted = new Set([...plan.line, ...plan.apart, ...plan.bare].map(({ id }) => id));
    for (const [id, { abort }] of this.#trials) if (!wanted.has(id) && this.#trials.delete(id)) abort.abort();
    this.#wakeup.wake();
  }

  #member(id: string): Member {
    return this.#members.get(id) as Member;
  }
}
