import { setTimeout as sleep } from "node:timers/promises";
import { SYSTEM } from "../../core/caller.js";
import { isOutage, messageOf, UncertainWriteError } from "../../core/errors.js";
import { newId } from "../../core/ids.js";
import type { Project } from "../../core/project/locate.js";
import { type Terms, termsOf } from "../../core/runs/terms.js";
import type { Work } from "../../core/store/store.js";
import { iso } from "../../core/time.js";
import type { Workspace } from "../../core/workspace.js";
import type { Children } from "../../workers/processes/children.js";
import { thisHost } from "../../workers/processes/table.js";
import type { Settings } from "../settings/options.js";
import { AwakeClock } from "./awake-clock.js";
import { batched } from "./batched.js";
import type { SwarmEvent, SwarmNews } from "./events.js";
import { notifyOfSwarm } from "./notify.js";

const OUTAGE_RETRY_MS = 500;

const MENDED = {
  disk: "the disk can be written again",
  database: "the database can be written again",
  connection: "this host has its lease again",
};

/** Performs one of the catalogue's operations for a run. It is passed in, since the catalogue is a layer above. */
export type Perform = (
  operation: string,
  input: unknown,
  run: { runId: string; signal: AbortSignal; isConfined?: boolean },
) => Promise<unknown>;

/** What all the runs of one supervisor share. */
export class Supervision {
  readonly id = newId("sup");
  readonly host = thisHost();
  readonly workspace: Workspace;
  readonly project: Project;
  readonly settings: Settings;
  /** How often runs are looked at: finely enough for the shortest deadline. */
  readonly tickMs: number;
  readonly clock: AwakeClock;
  /** Serves `tx` in its runs' sandboxes. */
  readonly perform: Perform | undefined;
  /** Set once told to stop now. From then on an outage is not waited out. */
  isHurried = false;
  readonly termsOf = batched<string, Terms | undefined>((work) => this.read(work), termsOf);

  readonly #onEvent: (event: SwarmEvent) => void;
  readonly #troubles = new Set<string>();
  readonly #warned = new Set<string>();
  #alerts: Promise<void> = Promise.resolve();
  #loadingChildren: Promise<Children> | undefined;
  #children: Children | undefined;
  #clockOffsetMs = 0;

  constructor(
    workspace: Workspace,
    settings: Settings,
    onEvent: (event: SwarmEvent) => void,
    perform?: Perform,
  ) {
    this.perform = perform;
    this.workspace = workspace;
    this.project = workspace.project;
    this.settings = settings;
    this.#onEvent = onEvent;

    const { idleTimeoutMs, toolTimeoutMs, timeoutMs, verifyTimeoutMs, graceMs, leaseMs } = settings;
    const shortest = Math.min(idleTimeoutMs, toolTimeoutMs, timeoutMs, verifyTimeoutMs, graceMs * 2, leaseMs);
    this.tickMs = Math.max(20, Math.min(250, shortest / 10));
    this.clock = new AwakeClock(this.tickMs);
  }

  /** The time by the store's clock, which on another machine may differ from this one's. */
  now(): number {
    return Date.now() + this.#clockOffsetMs;
  }

  emit(news: SwarmNews): void {
    try {
      this.#onEvent({ ...news, at: iso(Date.now()) });
    } catch (error) {
      // A listener's bug must not leave a run unsettled.
      process.emitWarning(error instanceof Error ? error : String(error));
    }
  }

  notice(message: string, level: "info" | "warning" = "info"): void {
    this.emit({ type: "notice", level, message });
  }

  warnOnce(message: string, subject = message): void {
    if (!this.#warned.has(subject)) this.notice(message, "warning");
    this.#warned.add(subject);
  }

  /** Tells the notify command that the swarm is held up or has ended. `command` is what a person would run next. */
  alert(title: string, message: string, command = "tx status"): void {
    this.#alerts = this.#alerts.then(async () => {
      const failure = await notifyOfSwarm(
        this.project,
        { id: this.id, title, message, command },
        this.settings.notify,
      ).catch(messageOf);
      if (failure) this.notice(failure, "warning");
    });
  }

  /** Resolves when the notify command has had every alert. */
  get alerted(): Promise<void> {
    return this.#alerts;
  }

  /** Says once that something holds up work, and once, when given no message, that it has passed. */
  trouble(subject: keyof typeof MENDED, message?: string): void {
    if (message && !this.#troubles.has(subject)) {
      this.#troubles.add(subject);
      this.notice(`${message}; work is paused, and goes on by itself when that is mended`, "warning");
      this.alert("The swarm is paused", message);
    } else if (!message && this.#troubles.delete(subject)) {
      this.notice(MENDED[subject]);
    }
  }

  read<Result>(work: Work<Result>): Promise<Result> {
    return this.#outlast(() => this.workspace.read(SYSTEM, work));
  }

  /** Writes, waiting out a locked database, a full disk or a server that does not answer. */
  async write<Result>(work: Work<Result>): Promise<Result> {
    const result = await this.#outlast(() =>
      this.workspace.write(SYSTEM, (db) => {
        if (this.workspace.isShared) this.#clockOffsetMs = db.now - Date.now();
        return work(db);
      }),
    );
    this.trouble("database");
    return result;
  }

  /** For what the next turn of a duty will write again, so that an outage need not be waited out. */
  async writeAside<Result>(work: Work<Result>): Promise<Result> {
    return (await this.workspace.store()).writeAside(SYSTEM, work);
  }

  /** The means to start processes. Hooks that start none never load it. */
  children(): Promise<Children> {
    this.#loadingChildren ??= import("../../workers/processes/children.js").then(({ Children }) => {
      this.#children = new Children(this.id, this.settings);
      return this.#children;
    });
    return this.#loadingChildren;
  }

  async sweep(runId: string): Promise<void> {
    await this.#children?.sweep(runId);
  }

  census(): void {
    this.#children?.census();
  }

  async close(): Promise<void> {
    await this.#children?.close();
  }

  async #outlast<Result>(attempt: () => Promise<Result>): Promise<Result> {
    for (;;) {
      try {
        return await attempt();
      } catch (error) {
        if (!isOutage(error) || this.isHurried) throw error;
        if (error instanceof UncertainWriteError) attempt = error.resume as typeof attempt;
        this.trouble("database", error.message);
        await sleep(OUTAGE_RETRY_MS);
      }
    }
  }
}
