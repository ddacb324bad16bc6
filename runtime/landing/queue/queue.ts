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
import { type Decision, decide, waiting } from "./decide.js";
import { Hindrances } from "./hindrances.js";
import { checksOf, subjectOf, type Verdict, WAITING } from "./member.js";
import * as plans from "./plan.js";
import { QueueState } from "./state.js";
import { TargetWatch } from "./target-watch.js";
import { CLASH, Trials } from "./trials.js";

const POLL_MS = 100;
/** How long a batch is held open for changes that are just being committed. */
const GATHER_MS = SECOND;
/** A target can be red for a cause outside it, which passes with no commit. */
const RED_RETRY_MS = 5 * MINUTE;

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
  readonly #hindrances: Hindrances;
  readonly #state: QueueState;
  readonly #trials: Trials;
  readonly #wakeup = new Wakeup();
  readonly #closing = new AbortController();
  /** The batch that the target is being moved to. No stop takes a change out of that. */
  #landing: readonly string[] = [];
  #expected = 0;
  #redSince = Infinity;
  #working: Promise<void> | undefined;

  constructor(supervision: Supervision, folders: Folders, target: Target) {
    this.#supervision = supervision;
    this.#folders = folders;
    this.#target = target;
    this.#watch = new TargetWatch(folders.repository, target);
    this.#hindrances = new Hindrances(supervision, nameOf(target));
    this.#state = new QueueState(supervision.settings.batch, {
      onUpdate: () => {
        this.#trials.endUnwanted();
        this.#wakeup.wake();
      },
      onEnd: (member) => this.#hindrances.forget(member),
    });
    this.#trials = new Trials(supervision, folders, {
      target,
      state: this.#state,
      onRoom: this.#wakeup.wake,
    });
  }

  /** How many changes wait only for checks, and how many for a red target. */
  get load(): { moving: number; onRed: number } {
    const onRed = this.#state.plan.entries.filter(({ red }) => red).length;
    return { moving: this.#state.plan.entries.length - onRed, onRed };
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
        this.#state.enter(member);
        this.#watch.doubt();
        this.#working ??= this.#work();
      });
    return run.step("land", () => run.waitFor(WAITING, verdict()));
  }

  /** For when nothing else is going on that could make a red target green. */
  settleRed({ canRedo, mustEnd }: { canRedo: boolean; mustEnd: boolean }): void {
    const stuck = this.#state.plan.entries.flatMap(({ id, red }) =>
      red ? { member: this.#state.member(id), red } : [],
    );
    const setback = canRedo && stuck[0] && this.#hindrances.sendBackOnRed(stuck[0].red);
    if (stuck[0] && setback) this.#state.end(stuck[0].member, setback);
    else if (mustEnd)
      for (const { member, red } of stuck) this.#state.end(member, this.#hindrances.giveUpOnRed(red));
  }

  /** Call it when it has no changes left. */
  async close(): Promise<void> {
    this.#closing.abort();
    await this.#working;
    await this.#trials.whenOver();
    if (this.#state.plan.green.length > 0) await endLandingHooks(this.#supervision.id);
  }

  async #work(): Promise<void> {
    while (this.#state.members.length > 0 || this.#state.plan.doubts.length > 0) {
      try {
        const decision = await this.#next();
        await (decision ? this.#act(decision) : this.#wakeup.wait(POLL_MS));
      } catch (error) {
        for (const member of this.#state.members)
          this.#state.end(member, error instanceof Setback ? error : toTxError(error));
        this.#state.update({ ...this.#state.plan, doubts: [] });
      }
    }
    this.#working = undefined;
  }

  /** Takes in what has happened outside the queue, and decides. */
  async #next(): Promise<Decision | undefined> {
    const { id, host } = this.#supervision;
    this.#dropStopped();
    if (this.#state.members.length > 0 && !(await this.#followTarget())) return undefined;
    for (const member of this.#hindrances.takeUp()) this.#state.enter(member);
    if (performance.now() - this.#redSince > RED_RETRY_MS) {
      this.#redSince = Infinity;
      this.#state.update(plans.retried(this.#state.plan));
    }
    const red = new Set(this.#state.plan.entries.flatMap((entry) => (entry.red ? entry.id : [])));
    await this.#hindrances.record(
      this.#state.members,
      (member) => red.has(member.id) || this.#hindrances.isAside(member),
    );

    const due = waiting(this.#state.plan).flatMap((entry) =>
      entry.mayLand ? this.#state.member(entry.id) : [],
    );
    const isGathering =
      this.#expected > 0 &&
      checksOf(due).length > 0 &&
      due.every(({ since }) => performance.now() - since < GATHER_MS);
    const mayStack = due.length > 0 && !isGathering && this.#trials.hasRoom;
    const turn =
      mayStack && ((await this.#supervision.read((db) => whoseTurn(db, this.#target, host))) ?? id);
    if (turn && turn !== id) this.#watch.doubt();
    return decide(this.#state.plan, { canCheck: this.#trials.hasRoom, canStack: turn === id });
  }

  /** Returns whether the tip is known. */
  async #followTarget(): Promise<boolean> {
    const seen = await this.#watch.look(this.#closing.signal);
    if ("complaint" in seen) {
      if (seen.isLasting)
        this.#hindrances.tell(this.#state.members, `waiting for ${this.#target.remote}: ${seen.complaint}`);
      return false;
    }
    if (seen.tip === this.#state.plan.tip) return true;

    const checked = this.#state.plan.line
      .flatMap(({ changes }) => changes.map((id) => this.#state.member(id)))
      .filter(({ checks }) => checks.length > 0);
    this.#state.update(plans.moved(this.#state.plan, seen.tip));
    // Swarms take turns, so only others can starve a change.
    if (checked.length === 0 || (await this.#supervision.read((db) => wasLanded(db, seen.tip)))) return true;
    for (const member of checked) {
      const setback = this.#hindrances.loseRace(member);
      if (setback) this.#state.end(member, setback);
    }
    return true;
  }

  async #act(decision: Decision): Promise<void> {
    switch (decision.kind) {
      case "start":
        return this.#trials.start(decision.trial, decision.place);
      case "land":
        return this.#land(decision.trial);
      case "checked": {
        const { trial, id } = decision;
        const member = this.#state.member(id);
        const tree = await this.#trials.checkedTree(trial);
        if (trial.failure) await reportFlaky(this.#supervision, [subjectOf(member)], trial.failure);
        return this.#state.end(member, { kind: "checked", tree, checks: member.checks });
      }
      case "blame":
        return this.#state.end(
          this.#state.member(decision.id),
          new Setback("verify_failed", decision.failure.message),
        );
      case "red": {
        const { id, failure } = decision;
        this.#state.update(plans.foundRed(this.#state.plan, id, failure));
        if (!this.#state.plan.entries.some((entry) => entry.id === id && entry.red)) return;
        this.#redSince = Math.min(this.#redSince, performance.now());
        return this.#hindrances.foundRed(this.#state.member(id), this.#state.plan.tip, failure);
      }
      case "flaky": {
        const { changes, failure } = decision.doubt;
        this.#state.update(plans.foundFlaky(this.#state.plan, decision.doubt));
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

  async #land(trial: plans.Trial): Promise<void> {
    const members = trial.changes.map((id) => this.#state.member(id));
    const [from, commits] = [this.#state.plan.tip, this.#trials.commitsOf(trial)];
    const triedAt = Date.now();
    this.#landing = trial.changes;
    const advanced = await this.#trials
      .checkedTree(trial)
      .then((tree) =>
        advance(this.#supervision, this.#folders.repository, this.#target, { members, from, commits, tree }),
      )
      .finally(() => (this.#landing = []));

    switch (advanced.kind) {
      case "landed": {
        const tip = commits.at(-1) as string;
        this.#watch.movedTo(tip);
        this.#state.update(plans.landed(this.#state.plan, tip));
        for (const [index, member] of members.entries())
          this.#state.end(member, {
            kind: "landed",
            commit: commits[index] === (commits[index - 1] ?? from) ? null : (commits[index] as string),
          });
        return void (await advanced.recorded);
      }
      case "objected":
        for (const objection of advanced.objections) this.#heed(objection);
        return;
      case "failed":
        // One change may be all that is refused.
        for (const member of members)
          members.length > 1
            ? this.#state.enter(member, 1)
            : this.#state.end(member, new Setback("land_failed", advanced.message));
        return;
      case "blocked": {
        const blocked = advanced.inTheWay
          ? this.#hindrances.setAside(members, advanced.inTheWay, triedAt)
          : [];
        this.#hindrances.tell(
          blocked.length > 0 ? blocked : members,
          `waiting to land: ${advanced.obstacle}`,
        );
        for (const { id } of blocked) this.#state.update(plans.removed(this.#state.plan, id));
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
    const member = this.#state.member(objection.runId);
    if (objection.kind === "unchecked") {
      member.checks = [objection.check, ...member.checks];
      this.#state.enter(member);
    } else if (objection.kind === "unapproved")
      this.#state.end(member, { kind: "checked", tree: null, checks: [] });
    else this.#state.end(member, OBJECTIONS[objection.kind]);
  }

  #dropStopped(): void {
    for (const member of this.#state.members) {
      const { cause } = member.run.stop;
      if (cause && !this.#landing.includes(member.id))
        this.#state.end(member, new Setback(cause.reason, cause.message));
    }
  }
}
