import type { Caller } from "../../caller.js";
import { StoreError, TxError } from "../../errors.js";
import type { Db, Store, Work } from "../store.js";
import { Changes } from "./changes.js";
import { Connection, DURABLE } from "./connection.js";
import { migrate } from "./migrate.js";

/** How long a call waits for another program's lock before it fails. */
const LOCK_PATIENCE_MS = 15_000;
/** The most work in one commit, so that other processes get their turn at the lock. */
const BATCH_LIMIT = 256;

// A busy swarm changes the same pages again and again, and a longer log writes each of them back once.
const SETTINGS = `${DURABLE}; PRAGMA foreign_keys = ON; PRAGMA temp_store = MEMORY;
  PRAGMA wal_autocheckpoint = 8000`;

interface Job {
  caller: Caller;
  work: Work<unknown>;
  deadline: number;
  resolve(result: unknown): void;
  reject(error: unknown): void;
}

/** Opens the file, creating and migrating it as needed. */
export async function openSqlite(path: string): Promise<Store> {
  const connection = new Connection(path);
  const deadline = Date.now() + LOCK_PATIENCE_MS;

  for (;;) {
    try {
      connection.script(SETTINGS);
      return new SqliteStore(connection, path);
    } catch (error) {
      if (!isBusy(error) || Date.now() > deadline) {
        connection.close();
        throw error;
      }
      await pause();
    }
  }
}

/**
 * Takes transactions in turn on one connection. Writes that are waiting together share one commit,
 * each in a savepoint of its own, so that many workers pay for one sync of the disk.
 */
class SqliteStore implements Store {
  readonly isNew: boolean;
  readonly #connection: Connection;
  readonly #reads: Job[] = [];
  readonly #writes: Job[] = [];
  readonly #changes: Changes;
  #serving: Promise<void> | undefined;
  #closed = false;

  constructor(connection: Connection, path: string) {
    this.isNew = migrate(connection, path);
    this.#changes = new Changes(connection, path);
    this.#connection = connection;
  }

  read<Result>(caller: Caller, work: Work<Result>): Promise<Result> {
    return this.#enqueue(this.#reads, caller, work);
  }

  write<Result>(caller: Caller, work: Work<Result>): Promise<Result> {
    return this.#enqueue(this.#writes, caller, work);
  }

  writeAside<Result>(caller: Caller, work: Work<Result>): Promise<Result> {
    return this.write(caller, work);
  }

  watch(listener: () => void): () => void {
    return this.#changes.watch(listener);
  }

  async close(): Promise<void> {
    this.#closed = true;
    this.#changes.close();
    await this.#serving;
    this.#connection.close();
  }

  #enqueue<Result>(queue: Job[], caller: Caller, work: Work<Result>): Promise<Result> {
    return new Promise((resolve, reject) => {
      if (this.#closed) throw new StoreError("database_error", "the database is closed", "open a new client");
      queue.push({ caller, work, deadline: Date.now() + LOCK_PATIENCE_MS, resolve, reject });
      this.#serving ??= this.#serve();
    });
  }

  async #serve(): Promise<void> {
    do {
      // A turn of the event loop lets timers run, and lets writers gather.
      await new Promise((resolve) => setImmediate(resolve));
      for (const job of this.#reads.splice(0)) await this.#serveRead(job);
      if (this.#writes.length > 0) await this.#serveWrites();
    } while (this.#reads.length + this.#writes.length > 0);
    this.#serving = undefined;
  }

  async #serveRead(job: Job): Promise<void> {
    try {
      this.#connection.call("run", "BEGIN");
      job.resolve(await job.work(this.#transaction(job.caller)));
    } catch (error) {
      this.#failOrRequeue([job], this.#reads, error);
    } finally {
      this.#rollBack();
    }
  }

  async #serveWrites(): Promise<void> {
    const connection = this.#connection;
    const jobs = this.#writes.splice(0, BATCH_LIMIT);

    try {
      connection.call("run", "BEGIN IMMEDIATE");
      const before = connection.number("SELECT total_changes()");
      const replies: Array<() => void> = [];
      for (const job of jobs) replies.push(await this.#inSavepoint(job));
      const changed = connection.number("SELECT total_changes()") > before;
      connection.call("run", "COMMIT");

      for (const reply of replies) reply();
      if (changed) this.#changes.announce();
    } catch (error) {
      this.#rollBack();
      this.#failOrRequeue(jobs, this.#writes, error);
      if (isBusy(error)) await pause();
    }
  }

  /** Runs one job, and returns how to answer it once the commit has succeeded. */
  async #inSavepoint(job: Job): Promise<() => void> {
    this.#connection.call("run", "SAVEPOINT job");
    try {
      const result = await job.work(this.#transaction(job.caller));
      this.#connection.call("run", "RELEASE job");
      return () => job.resolve(result);
    } catch (error) {
      // On a full disk SQLite abandons the whole transaction, and the other jobs with it.
      if (!this.#connection.inTransaction) throw error;
      this.#connection.script("ROLLBACK TO job; RELEASE job");
      return () => job.reject(error);
    }
  }

  #failOrRequeue(jobs: Job[], queue: Job[], error: unknown): void {
    const patient = isBusy(error) ? jobs.filter((job) => job.deadline > Date.now()) : [];
    queue.unshift(...patient);
    for (const job of jobs) if (!patient.includes(job)) job.reject(error);
  }

  #transaction(caller: Caller): Db {
    return { ...this.#connection.sql, now: Date.now(), caller };
  }

  #rollBack(): void {
    if (this.#connection.inTransaction) this.#connection.call("run", "ROLLBACK");
  }
}

function isBusy(error: unknown): boolean {
  return error instanceof TxError && error.code === "database_busy";
}

function pause(): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, 5 + Math.random() * 20));
}
