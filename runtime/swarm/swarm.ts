import { hasRunnable } from "../../core/claims/pick.js";
import { isOutage, type TxError, toTxError } from "../../core/errors.js";
import type { Outcome } from "../../core/runs/outcome.js";
import { type Ending, type Settlement, settleRuns } from "../../core/runs/settle.js";
import type { Assignment } from "../../core/runs/start.js";
import type { Orders } from "../../core/swarms/orders.js";
import { listPauses } from "../../core/swarms/pauses.js";
import { registerWorkers } from "../../core/swarms/workers.js";
import { txCommand } from "../../core/text/commands.js";
import { count } from "../../core/text/words.js";
import type { Executor } from "../execute/executor.js";
import { type Destination, tidyWorktrees } from "../landing/destination.js";
import { RequestFollower } from "../landing/requests/follow.js";
import { QUEUE_PER_WORKER } from "../landing/route.js";
import { LiveRun } from "../run/live-run.js";
import { batched } from "../supervisor/batched.js";
import type { Supervision } from "../supervisor/supervision.js";
import { Wakeup } from "../supervisor/wakeup.js";
import { Budget } from "./budget.js";
import { fatalOutage, fatalOutcome } from "./fatal.js";
import { Lease } from "./lease.js";
import { performRun } from "./life.js";
import { clearUp, enrol, hostWarnings } from "./presence.js";
import { reportEnd, reportStart } from "./report.js";
import { retire, type SwarmSummary } from "./retire.js";
import { reviewerFor } from "./reviewers.js";
import { Roster } from "./roster.js";
import { claimRound, type Looker, readRound } from "./round.js";
import { Tally } from "./tally.js";
import { startUpkeep } from "./upkeep.js";
import { WorkerPool } from "./worker-pool.js";

/** The longest wait between looks at the store, for what no change announces: a clock set back, space freed. */
const LONGEST_WAIT_MS = 2000;
/** The shortest, while there is no room for a run. Each of its own commits would otherwise cost a look. */
const SHORTEST_WAIT_MS = 20;

/** The one loop behind `runWorker` and `tx worker start`: it keeps its workers supplied with runs. */
export class Swarm {
  readonly #supervision: Supervision;
  readonly #executor: Executor;
  readonly #destination: Destination;
  readonly #workers: WorkerPool;
  readonly #budget: Budget;
  readonly #lease: Lease;
  readonly #roster: Roster;
  readonly #requests: RequestFollower;
  readonly #tally = new Tally();
  readonly #wakeup = new Wakeup();
  readonly #settleTogether = batched<Ending, Settlement>(
    (work) => this.#supervision.write(work),
    (db, endings) => settleRuns(db, endings, this.#supervision.settings),
  );
  /** Runs that have a worker, within those that are being performed, within those not yet settled. */
  readonly #working = new Set<LiveRun>();
  readonly #going = new Set<LiveRun>();
  readonly #unsettled = new Set<LiveRun>();
  #orders: Orders;
  #lookedAt = -Infinity;
  /** Why it takes no more tasks. */
  #leaving: string | undefined;
  /** What its runs end with, once it has been told to stop them. */
  #stopped: Outcome | undefined;
  #error: TxError | undefined;
  /** Resolves when the last run to end has been settled and reported. */
  #reported: Promise<unknown> = Promise.resolve();

  constructor(supervision: Supervision, executor: Executor, destination: Destination, name: string) {
    this.#destination = destination;
    this.#supervision = supervision;
    this.#executor = executor;
    this.#workers = new WorkerPool(name);
    this.#budget = new Budget(supervision.settings);
    this.#requests = new RequestFollower(supervision);
    this.#roster = new Roster(executor);
    this.#lease = new Lease(supervision, this.#going);
    this.#orders = { wanted: "work", size: supervision.settings.concurrency, stops: new Map(), mail: [] };
  }

  /** Works until it is drained or stopped. Throws what stopped it, if a person must mend that. */
  async run(): Promise<SwarmSummary> {
    const began = performance.now();
    const supervision = this.#supervision;
    const isApproval = this.#executor.approvedTask !== undefined;
    await enrol(supervision, "swarm", this.#orders.size, isApproval);

    const stopUpkeep = startUpkeep(supervision, this.#going, this.#lease, this.#requests);
    const stopWatching = (await supervision.workspace.store()).watch(this.#wakeup.wake);
    await this.#begin().catch((error: unknown) => this.#fail(error));

    while (!this.#leaving || this.#unsettled.size > 0) {
      const waitMs = await this.#dispatch().catch((error: unknown) => this.#fail(error));
      if (!this.#leaving || this.#unsettled.size > 0) await this.#wakeup.wait(waitMs ?? LONGEST_WAIT_MS);
    }

    stopWatching();
    await this.#destination.close();
    await stopUpkeep();
    await supervision.close();
    return retire(supervision, {
      message: this.#leaving ?? "",
      error: this.#error,
      budget: this.#budget,
      tally: this.#tally,
      durationMs: performance.now() - began,
      isApproval,
    }).finally(() => supervision.alerted);
  }

  /** Takes no more tasks, and ends when the running ones have. */
  finish(why: string): void {
    if (this.#leaving) return;
    this.#leaving = why;
    if (this.#going.size > 0)
      this.#supervision.notice(`${why}; waiting for ${count(this.#going.size, "run")} to finish`);
    this.#wakeup.wake();
  }

  /** Stops the running tasks too, and returns them to the queue with no attempt spent. */
  stop(why: string): void {
    if (this.#stopped) return;
    // The run's record has the cause, since the swarm may not live to give it.
    const stopped: Outcome = {
      reason: "stopped",
      message: `the swarm was stopped: ${this.#error?.message ?? why}`,
    };
    this.#stopped = stopped;
    this.#leaving ??= why;
    this.#supervision.isHurried = true;
    this.#wakeup.wake();

    // A hook that aborts its own worker and then returns has finished first.
    setImmediate(() => {
      if (this.#going.size > 0) this.#supervision.notice(`stopping ${count(this.#going.size, "run")}`);
      for (const run of this.#going) run.stop.request(stopped);
    });
  }

  async #begin(): Promise<void> {
    const supervision = this.#supervision;
    const { agent, warnings } = this.#executor;
    const destination = this.#destination;
    await this.#addWorkers();

    supervision.emit({
      type: "swarm.started",
      supervisorId: supervision.id,
      pid: process.pid,
      workers: this.#orders.size,
      agent,
      target: destination.target?.branch ?? null,
      remote: destination.target?.remote ?? null,
      warnings: [...destination.warnings, ...warnings, ...(await hostWarnings(supervision, destination))],
    });
    for (const note of destination.notes) supervision.notice(note);
    for (const { isDue, ...pause } of await supervision.read(listPauses)) {
      if (!isDue && this.#executor.launchesAgents) supervision.emit({ type: "agent.paused", ...pause });
    }
    await clearUp(supervision);
    if (destination.target) await tidyWorktrees(supervision.workspace);
  }

  /** Looks at the store once and acts on it. Returns how long the next look can wait. */
  async #dispatch(): Promise<number> {
    const supervision = this.#supervision;
    const reported = this.#reported;
    const { moves } = this.#requests;
    const wasStuck = this.#isStuckOnRed;
    const hasRoom = this.#openPlaces(this.#orders).length > 0;
    const tooSoonMs = this.#lookedAt + SHORTEST_WAIT_MS - performance.now();
    if (!hasRoom && tooSoonMs > 0) return tooSoonMs;

    const looker: Looker = {
      supervision,
      executor: this.#executor,
      going: this.#going,
      openPlaces: (orders) => this.#openPlaces(orders),
    };
    const round = hasRoom
      ? await supervision.write((db) => claimRound(db, looker))
      : await supervision.read((db) => readRound(db, looker));
    this.#lookedAt = performance.now();

    // A run's end is told before the start of the next, though both were in one commit.
    if (round.assignments.length > 0) await reported;
    for (const assignment of round.assignments) this.#launch(assignment);
    for (const gate of round.gates ?? [])
      supervision.notice(
        `waiting at the gate ${gate}: \`${txCommand("gate approve", [gate], "--by NAME")}\` opens it`,
      );
    await this.#obey(round.orders);

    const exhausted = this.#budget.exhausted;
    if (exhausted) this.finish(exhausted);
    if (wasStuck && this.#isStuckOnRed) await this.#settleRed();
    if (round.isDrained && this.#unsettled.size === 0) {
      await this.#requests.poll();
      if (this.#requests.moves !== moves) return 1;
      this.finish("nothing more can run");
    }
    return Math.min(LONGEST_WAIT_MS, Math.max(1, (round.dueAt ?? Infinity) - supervision.now()));
  }

  get #isStuckOnRed(): boolean {
    const onRed = this.#destination.queues.reduce((sum, { load }) => sum + load.onRed, 0);
    return onRed > 0 && onRed === this.#unsettled.size;
  }

  /** Any task that has yet to run may be the one that makes the target green. */
  async #settleRed(): Promise<void> {
    const { labels, drain } = this.#supervision.settings;
    const isLeaving = this.#leaving !== undefined;
    if (
      !isLeaving &&
      (this.#orders.wanted !== "work" || (await this.#supervision.read((db) => hasRunnable(db, { labels }))))
    )
      return;
    for (const queue of this.#destination.queues)
      queue.settleRed({ canRedo: !isLeaving, mustEnd: isLeaving || drain });
  }

  /** The workers that may be given a run now. */
  #openPlaces({ wanted, size }: Orders): string[] {
    if (this.#leaving || wanted !== "work" || this.#lease.isLapsing) return [];
    if (this.#executor.launchesAgents) {
      const { fullDisk } = this.#destination;
      this.#supervision.trouble("disk", fullDisk && `the disk that holds ${fullDisk} is full`);
      if (fullDisk) return [];
    }
    if (this.#destination.queues.some(({ load }) => load.moving >= QUEUE_PER_WORKER * size)) return [];
    return this.#workers.idle(size).slice(0, this.#budget.room([...this.#working]));
  }

  async #obey(orders: Orders): Promise<void> {
    const before = this.#orders;
    this.#orders = orders;
    for (const run of this.#going) {
      const cause = orders.stops.get(run.id);
      if (cause) run.stop.request(cause);
      if (orders.mail.includes(run.id)) run.cue("mail");
    }

    if (orders.size !== before.size) {
      await this.#addWorkers();
      this.#supervision.notice(`scaled to ${count(orders.size, "worker")}`);
    }
    if (orders.wanted !== before.wanted) {
      if (orders.wanted === "stop") this.stop("it was asked to stop");
      else if (orders.wanted === "finish") this.finish("it was asked to stop");
      else this.#supervision.notice(orders.wanted === "pause" ? "paused: no new runs will start" : "resumed");
    }
    if (orders.size !== before.size || orders.wanted !== before.wanted) this.#wakeup.wake();
  }

  async #addWorkers(): Promise<void> {
    const slots = this.#workers.missing(this.#orders.size);
    await this.#supervision.write((db) => registerWorkers(db, this.#supervision.id, slots));
    this.#workers.add(slots);
  }

  #launch(assignment: Assignment): void {
    const allowance = this.#budget.allowance(
      [...this.#working],
      Math.max(1, this.#orders.size - this.#working.size),
    );
    const run = new LiveRun(
      this.#supervision,
      assignment,
      this.#workers.occupy(assignment.workerId),
      allowance,
    );
    this.#budget.launched++;
    this.#working.add(run);
    this.#going.add(run);
    this.#unsettled.add(run);
    reportStart(run);

    if (this.#stopped) run.stop.request(this.#stopped);
    void performRun(run, {
      executor: this.#executor,
      reviewer: (agent) => reviewerFor(this.#supervision, agent),
      destination: this.#destination,
      freeWorker: () => this.#free(run),
    })
      .then((outcome) => {
        this.#reported = this.#settle(run, this.#roster.weigh(run, outcome)).catch((error: unknown) =>
          this.#fail(error),
        );
        return this.#reported;
      })
      .finally(() => {
        this.#unsettled.delete(run);
        this.#wakeup.wake();
      });
  }

  #free(run: LiveRun, outcome?: Outcome): void {
    if (!this.#working.delete(run)) return;
    this.#workers.release(run.assignment.workerId);
    this.#budget.charge(run, outcome);
    this.#wakeup.wake();
  }

  async #settle(run: LiveRun, outcome: Outcome): Promise<void> {
    const supervision = this.#supervision;
    const { agent } = run.assignment;
    const settling = this.#settleTogether({
      runId: run.id,
      outcome,
      facts: run.record.facts,
      wasAnswered: run.record.wasAnswered,
    });

    // The worker is freed at once, so that its next claim shares the settlement's commit.
    this.#going.delete(run);
    this.#free(run, outcome);
    this.#giveUp(fatalOutcome(agent, outcome, this.#tally.streakOf(outcome)));

    const settlement = await settling;
    this.#tally.record(run, settlement);
    reportEnd(run, settlement);
    const hopeless = supervision.settings.drain && fatalOutage(agent, settlement);
    if (hopeless && !this.#roster.strikeOff(run)) this.#giveUp(hopeless);
  }

  /** Takes no more tasks, because every one would fail. Runs of other agents are left to finish. */
  #giveUp(error: TxError | undefined): void {
    this.#error ??= error;
    if (error) this.#leaving ??= "it could not go on";
  }

  /** The store is beyond use. What cannot be settled is recovered by the next supervisor. */
  #fail(thrown: unknown): undefined {
    if (isOutage(thrown) && !this.#supervision.isHurried) return;
    this.#error ??= toTxError(thrown);
    this.stop("it could not go on");
  }
}
