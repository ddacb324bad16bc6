import { moreMayCome, nextDueAt } from "../../core/claims/pick.js";
import { isOutage, type TxError, toTxError } from "../../core/errors.js";
import { reachGates } from "../../core/pins/gating.js";
import type { Outcome } from "../../core/runs/outcome.js";
import { type Ending, type Settlement, settleRuns } from "../../core/runs/settle.js";
import { type Assignment, startRuns } from "../../core/runs/start.js";
import type { Db } from "../../core/store/store.js";
import { type Orders, readOrders } from "../../core/swarms/orders.js";
import { listPauses } from "../../core/swarms/pauses.js";
import { retireSupervisor } from "../../core/swarms/supervisors.js";
import { registerWorkers } from "../../core/swarms/workers.js";
import { countByStatus } from "../../core/tasks/list.js";
import { count, shellWord } from "../../core/text/words.js";
import { Bell } from "../bell.js";
import type { Executor } from "../execute/executor.js";
import { type Site, tidyWorktrees } from "../landing/site.js";
import { performRun } from "../run/life.js";
import { LiveRun } from "../run/live-run.js";
import { batched } from "../supervisor/batched.js";
import { isDiskFull } from "../supervisor/disk.js";
import type { SwarmNews } from "../supervisor/events.js";
import type { Supervision } from "../supervisor/supervision.js";
import { Budget } from "./budget.js";
import { Crew } from "./crew.js";
import { fatalOutage, fatalOutcome } from "./fatal.js";
import { Lease } from "./lease.js";
import { clearUp, enrol, hostWarnings } from "./presence.js";
import { reportEnd, reportStart } from "./report.js";
import { Tally } from "./tally.js";
import { startUpkeep } from "./upkeep.js";

/** The longest wait between looks at the store, for what no change announces: a clock set back, space freed. */
const LONGEST_WAIT_MS = 2000;
/** The shortest, while there is no room for a run. Each of its own commits would otherwise cost a look. */
const SHORTEST_WAIT_MS = 20;
const STOPPED: Outcome = { reason: "stopped", message: "the swarm was stopped" };

export type SwarmSummary = Extract<SwarmNews, { type: "swarm.ended" }>;

/** What one look at the store found. */
interface Round {
  orders: Orders;
  assignments: Assignment[];
  dueAt?: number | null;
  /** The gates that are now all that some task waits for. */
  gates?: string[];
  isDrained?: boolean;
}

/** The one loop behind `runWorker` and `tx worker start`: it keeps its workers supplied with runs. */
export class Swarm {
  readonly #supervision: Supervision;
  readonly #executor: Executor;
  readonly #site: Site;
  readonly #crew: Crew;
  readonly #budget: Budget;
  readonly #lease: Lease;
  readonly #tally = new Tally();
  readonly #bell = new Bell();
  readonly #settleTogether = batched<Ending, Settlement>(
    (work) => this.#supervision.write(work),
    (db, endings) => settleRuns(db, endings, this.#supervision.settings),
  );
  /** Runs that are being performed, and the wider set of those not yet settled. */
  readonly #going = new Set<LiveRun>();
  readonly #unsettled = new Set<LiveRun>();
  #orders: Orders;
  #lookedAt = -Infinity;
  /** Why it takes no more tasks. */
  #leaving: string | undefined;
  #error: TxError | undefined;
  /** Resolves when the last run to end has been settled and reported. */
  #reported: Promise<unknown> = Promise.resolve();

  constructor(supervision: Supervision, executor: Executor, site: Site, name: string) {
    this.#site = site;
    this.#supervision = supervision;
    this.#executor = executor;
    this.#crew = new Crew(name);
    this.#budget = new Budget(supervision.settings);
    this.#lease = new Lease(supervision, this.#going);
    this.#orders = { wanted: "work", size: supervision.settings.concurrency, stops: new Map(), mail: [] };
  }

  /** Works until it is drained or stopped. Throws what stopped it, if a person must mend that. */
  async run(): Promise<SwarmSummary> {
    const began = performance.now();
    const supervision = this.#supervision;
    await enrol(supervision, "swarm", this.#orders.size);

    const stopUpkeep = startUpkeep(supervision, this.#going, this.#lease);
    const stopWatching = (await supervision.workspace.store()).watch(this.#bell.ring);
    await this.#begin().catch((error: unknown) => this.#fail(error));

    while (!this.#leaving || this.#unsettled.size > 0) {
      const waitMs = await this.#dispatch().catch((error: unknown) => this.#fail(error));
      if (!this.#leaving || this.#unsettled.size > 0) await this.#bell.wait(waitMs ?? LONGEST_WAIT_MS);
    }

    stopWatching();
    // Tasks that were begun here may have been finished elsewhere.
    if (this.#site.remote) await tidyWorktrees(supervision.workspace);
    // What a teardown is there to end must not outlive the swarm.
    if (this.#site.target && supervision.settings.teardown)
      await (await import("../folders/idle.js")).removeIdleFolders(supervision.project, {
        warn: (message) => supervision.notice(message, "warning"),
      });
    await stopUpkeep();
    await supervision.close();
    return this.#end(performance.now() - began);
  }

  /** Takes no more tasks, and ends when the running ones have. */
  finish(why: string): void {
    if (this.#leaving) return;
    this.#leaving = why;
    if (this.#going.size > 0)
      this.#supervision.notice(`${why}; waiting for ${count(this.#going.size, "run")} to finish`);
    this.#bell.ring();
  }

  /** Stops the running tasks too, and returns them to the queue with no attempt spent. */
  stop(why: string): void {
    if (this.#supervision.isHurried) return;
    this.#leaving ??= why;
    this.#supervision.isHurried = true;
    this.#bell.ring();

    // A hook that aborts its own worker and then returns has finished first.
    setImmediate(() => {
      if (this.#going.size > 0) this.#supervision.notice(`stopping ${count(this.#going.size, "run")}`);
      for (const run of this.#going) run.stop(STOPPED);
    });
  }

  async #begin(): Promise<void> {
    const supervision = this.#supervision;
    const { agent, warnings } = this.#executor;
    await this.#growCrew();

    supervision.emit({
      type: "swarm.started",
      supervisorId: supervision.id,
      pid: process.pid,
      workers: this.#orders.size,
      agent,
      target: this.#site.target,
      remote: this.#site.remote ?? null,
      warnings: [...this.#site.warnings, ...warnings, ...(await hostWarnings(supervision, this.#site))],
    });
    for (const note of this.#site.notes) supervision.notice(note);
    for (const { isDue, ...pause } of await supervision.read(listPauses)) {
      if (!isDue && this.#executor.launchesAgents) supervision.emit({ type: "agent.paused", ...pause });
    }
    await clearUp(supervision);
    if (this.#site.target) await tidyWorktrees(supervision.workspace);
  }

  /** Looks at the store once and acts on it. Returns how long the next look can wait. */
  async #dispatch(): Promise<number> {
    const supervision = this.#supervision;
    const reported = this.#reported;
    const hasRoom = this.#openPlaces(this.#orders).length > 0;
    const tooSoonMs = this.#lookedAt + SHORTEST_WAIT_MS - performance.now();
    if (!hasRoom && tooSoonMs > 0) return tooSoonMs;

    const round = hasRoom
      ? await supervision.write((db) => this.#claim(db))
      : { orders: await supervision.read((db) => this.#readOrders(db)), assignments: [] };
    this.#lookedAt = performance.now();

    // A run's end is told before the start of the next, though both were in one commit.
    if (round.assignments.length > 0) await reported;
    for (const assignment of round.assignments) this.#launch(assignment);
    for (const gate of round.gates ?? [])
      supervision.notice(
        `waiting at the gate ${gate}: \`tx gate approve ${shellWord(gate)} --by NAME\` opens it`,
      );
    await this.#obey(round.orders);

    const exhausted = this.#budget.exhausted;
    if (exhausted) this.finish(exhausted);
    if (round.isDrained && this.#unsettled.size === 0) this.finish("nothing more can run");
    return Math.min(LONGEST_WAIT_MS, Math.max(1, (round.dueAt ?? Infinity) - supervision.now()));
  }

  async #claim(db: Db): Promise<Round> {
    const { id: supervisorId, host, settings } = this.#supervision;
    const { agent, launchesAgents: honoursTaskAgent, approvedTask } = this.#executor;
    const { leaseMs, labels, drain } = settings;

    // Read in the same transaction, so that nothing starts after `tx worker pause` has returned.
    const orders = await this.#readOrders(db);
    const idle = this.#openPlaces(orders);
    const assignments = await startRuns(
      db,
      { supervisorId, host, leaseMs, labels, approvedTask, agent, honoursTaskAgent },
      idle,
    );
    if (assignments.length === idle.length) return { orders, assignments };

    const isQuiet = assignments.length + this.#going.size === 0;
    return {
      orders,
      assignments,
      dueAt: await nextDueAt(db),
      gates: isQuiet ? await reachGates(db) : [],
      isDrained: drain && isQuiet && !(await moreMayCome(db, { labels, approvedTask })),
    };
  }

  #readOrders(db: Db): Promise<Orders> {
    const runs = [...this.#going];
    const listening = runs.filter((run) => run.onMail);
    return readOrders(
      db,
      this.#supervision.id,
      runs.map((run) => run.id),
      listening.map((run) => run.id),
    );
  }

  /** The workers that may be given a run now. */
  #openPlaces({ wanted, size }: Orders): string[] {
    if (this.#leaving || wanted !== "work" || this.#lease.isLapsing) return [];
    if (this.#executor.launchesAgents) {
      const { root } = this.#supervision.project;
      const complaint = isDiskFull(root) ? `the disk that holds ${root} is full` : undefined;
      this.#supervision.trouble("disk", complaint);
      if (complaint) return [];
    }
    return this.#crew.idle(size).slice(0, this.#budget.room([...this.#going]));
  }

  async #obey(orders: Orders): Promise<void> {
    const before = this.#orders;
    this.#orders = orders;
    for (const run of this.#going) {
      const cause = orders.stops.get(run.id);
      if (cause) run.stop(cause);
      if (orders.mail.includes(run.id)) run.onMail?.();
    }

    if (orders.size !== before.size) {
      await this.#growCrew();
      this.#supervision.notice(`scaled to ${count(orders.size, "worker")}`);
    }
    if (orders.wanted !== before.wanted) {
      if (orders.wanted === "stop") this.stop("it was asked to stop");
      else if (orders.wanted === "finish") this.finish("it was asked to stop");
      else this.#supervision.notice(orders.wanted === "pause" ? "paused: no new runs will start" : "resumed");
    }
    if (orders.size !== before.size || orders.wanted !== before.wanted) this.#bell.ring();
  }

  async #growCrew(): Promise<void> {
    const slots = this.#crew.missing(this.#orders.size);
    await this.#supervision.write((db) => registerWorkers(db, this.#supervision.id, slots));
    this.#crew.add(slots);
  }

  #launch(assignment: Assignment): void {
    const run = new LiveRun(this.#supervision, assignment, this.#crew.occupy(assignment.workerId));
    run.allowance = this.#budget.allowance(
      [...this.#going],
      Math.max(1, this.#orders.size - this.#going.size),
    );
    this.#budget.launched++;
    this.#going.add(run);
    this.#unsettled.add(run);
    reportStart(run);

    if (this.#supervision.isHurried) run.stop(STOPPED);
    void performRun(run, this.#executor, this.#site)
      .then((outcome) => {
        this.#reported = this.#settle(run, outcome).catch((error: unknown) => this.#fail(error));
        return this.#reported;
      })
      .finally(() => {
        this.#unsettled.delete(run);
        this.#bell.ring();
      });
  }

  async #settle(run: LiveRun, outcome: Outcome): Promise<void> {
    const supervision = this.#supervision;
    const { agent, workerId } = run.assignment;
    const settling = this.#settleTogether({
      runId: run.id,
      outcome,
      facts: run.facts,
      wasAnswered: run.wasAnswered,
    });

    // The worker is freed at once, so that its next claim shares the settlement's commit.
    this.#going.delete(run);
    this.#crew.release(workerId);
    this.#budget.charge(run, outcome);
    this.#giveUp(fatalOutcome(agent, outcome));
    this.#bell.ring();

    const settlement = await settling;
    this.#tally.record(run, settlement);
    reportEnd(run, settlement);
    if (supervision.settings.drain) this.#giveUp(fatalOutage(agent, settlement));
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

  async #end(durationMs: number): Promise<SwarmSummary> {
    const supervision = this.#supervision;
    const error = this.#error;
    const message = this.#leaving ?? "";
    const { unfinished, tasks } = await supervision
      .write(async (db) => {
        await retireSupervisor(db, supervision.id, "stopped", error?.message ?? message);
        return { unfinished: await this.#tally.unfinished(db), tasks: await countByStatus(db) };
      })
      .catch((thrown: unknown) => Promise.reject(error ?? thrown));

    const summary: SwarmSummary = {
      type: "swarm.ended",
      message,
      error: error?.toJSON() ?? null,
      completed: this.#tally.completed,
      failed: unfinished.filter(({ status, reason }) => status === "needs_review" && reason !== "asked")
        .length,
      unfinished,
      tasks,
      runs: this.#budget.launched,
      durationMs: Math.round(durationMs),
      usage: this.#budget.usage,
    };
    supervision.emit(summary);
    if (error) throw error;
    return summary;
  }
}
