import { setImmediate as nextTurn, setTimeout as sleep } from "node:timers/promises";
import type { Caller } from "../../caller.js";
import { isOutage, UncertainWriteError } from "../../errors.js";
import { newId } from "../../ids.js";
import { HOUR } from "../../time.js";
import type { Work } from "../store.js";
import type { Changes } from "./changes.js";
import { takeTurn } from "./migrate.js";
import type { Server } from "./server.js";
import type { Session } from "./session.js";

/** The most work in one commit. Past 64 savepoints, PostgreSQL slows every reader. */
const BATCH_LIMIT = 60;
/** How long the record of a commit is kept. By then a writer that was cut off has long lost its leases. */
const COMMITS_KEPT_MS = HOUR;

interface Job {
  caller: Caller;
  work: Work<unknown>;
  deadline: number;
  /** Set while it is not known whether its last commit took effect, with its result if so. */
  doubt?: { at: number; token: string; result: unknown };
  resolve(result: unknown): void;
  reject(error: unknown): void;
}

/**
 * A process's writes. All writers of one schema take turns under one lock, as they do in SQLite, so no rule
 * of `core/` can be broken by two at once, and ids are committed in their order. Writes that are waiting
 * together share a turn and a commit.
 */
export class Writer {
  readonly #server: Server;
  readonly #changes: Changes;
  readonly #queue: Job[] = [];
  #serving: Promise<void> | undefined;

  constructor(server: Server, changes: Changes) {
    this.#server = server;
    this.#changes = changes;
  }

  write<Result>(caller: Caller, work: Work<Result>, doubt?: Job["doubt"]): Promise<Result> {
    return new Promise((resolve, reject) => {
      this.#queue.push({ caller, work, doubt, deadline: deadlineFor(caller), resolve, reject });
      this.#serving ??= this.#serve();
    });
  }

  /** Gives each waiting write one more try. */
  async finish(): Promise<void> {
    for (const job of this.#queue) job.deadline = 0;
    await this.#serving;
  }

  async #serve(): Promise<void> {
    do {
      await nextTurn();
      const jobs: Job[] = [];
      try {
        await this.#server.lend((session) => this.#commit(session, jobs));
      } catch (error) {
        this.#failOrRequeue(
          [...jobs, ...(isOutage(error) || jobs.length === 0 ? this.#queue.splice(0) : [])],
          error,
        );
        if (this.#queue.length > 0) await sleep(pauseAfter(error));
      }
    } while (this.#queue.length > 0);
    this.#serving = undefined;
  }

  async #commit(session: Session, jobs: Job[]): Promise<void> {
    // Read committed, because a snapshot would date from before the lock was had.
    const now = await session.begin(
      "ISOLATION LEVEL READ COMMITTED",
      takeTurn(this.#server.schema),
      "SAVEPOINT job",
    );
    jobs.push(...this.#queue.splice(0, BATCH_LIMIT));

    const results = new Map<Job, unknown>();
    const refusals = new Map<Job, unknown>();
    for (const job of jobs) {
      if (job.doubt && (await wasCommitted(session, job.doubt))) continue;
      job.doubt = undefined;
      try {
        const result = await job
          .work({ ...session.sql, now, caller: job.caller })
          .finally(() => session.settle());
        if (job !== jobs.at(-1)) await session.script("RELEASE job; SAVEPOINT job");
        results.set(job, result);
      } catch (error) {
        if (isOutage(error) || session.isBroken) throw error;
        await session.script("ROLLBACK TO job");
        refusals.set(job, error);
      }
    }

    const token = newId("tx");
    for (const [job, result] of results) job.doubt = { at: now, token, result };
    const isNews = session.hasChanged && results.size > 0;
    await session.commit(...(isNews ? [record(now, token), this.#changes.notify] : []));

    for (const job of jobs.splice(0)) {
      if (job.doubt) job.resolve(job.doubt.result);
      else job.reject(refusals.get(job));
    }
    if (isNews) this.#changes.announce();
  }

  #failOrRequeue(jobs: Job[], error: unknown): void {
    for (const job of jobs) {
      const { caller, work, doubt } = job;
      if (isPassing(error) && performance.now() < job.deadline) this.#queue.push(job);
      else if (doubt && isOutage(error))
        job.reject(new UncertainWriteError(error, () => this.write(caller, work, doubt)));
      else job.reject(error);
    }
  }
}

/** An agent cannot be counted on to try again, so its calls wait for as long as a default lease. */
export function deadlineFor(caller: Caller): number {
  return performance.now() + (caller.runId ? 60_000 : 15_000);
}

export function isPassing(error: unknown): boolean {
  return isOutage(error) && error.code !== "disk_full";
}

export function pauseAfter(error: unknown): number {
  return (isOutage(error) && error.code === "unreachable" ? 200 : 20) * (0.5 + Math.random());
}

/** The lock is held, so the transaction in question has ended one way or the other. */
async function wasCommitted(
  { sql }: Session,
  { at, token }: { at: number; token: string },
): Promise<boolean> {
  return (
    (await sql.get("SELECT 1 FROM commits WHERE at = :at AND token = :token", { at, token })) !== undefined
  );
}

function record(at: number, token: string): string {
  const forget = Math.random() < 0.01 ? `; DELETE FROM commits WHERE at < ${at - COMMITS_KEPT_MS}` : "";
  return `INSERT INTO commits VALUES (${at}, '${token}')${forget}`;
}
