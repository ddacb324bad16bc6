import { setTimeout as sleep } from "node:timers/promises";
import type { Caller } from "../../caller.js";
import { StoreError } from "../../errors.js";
import { newId } from "../../ids.js";
import type { Project } from "../../project/locate.js";
import type { Store, Work } from "../store.js";
import { Changes } from "./changes.js";
import { migrate } from "./migrate.js";
import { Server } from "./server.js";
import type { Session } from "./session.js";
import { deadlineFor, isPassing, pauseAfter, Writer } from "./writer.js";

/** Connects, and creates or migrates the schema. Only a run waits for a server that does not answer. */
export async function openPostgres(
  project: Pick<Project, "database" | "password">,
  caller: Caller,
): Promise<Store> {
  const server = new Server(project);
  const deadline = deadlineFor(caller);

  for (;;) {
    try {
      return new PostgresStore(server, await server.lend((session) => migrate(session, server)));
    } catch (error) {
      const isPatient = caller.runId || (error instanceof StoreError && error.code === "database_busy");
      if (!isPatient || !isPassing(error) || performance.now() > deadline) {
        await server.close();
        throw error;
      }
      await sleep(pauseAfter(error));
    }
  }
}

class PostgresStore implements Store {
  readonly isNew: boolean;
  readonly #server: Server;
  readonly #changes: Changes;
  readonly #writer: Writer;
  #closing: Promise<void> | undefined;

  constructor(server: Server, isNew: boolean) {
    this.isNew = isNew;
    this.#server = server;
    this.#changes = new Changes(server, newId("tx"));
    this.#writer = new Writer(server, this.#changes);
  }

  read<Result>(caller: Caller, work: Work<Result>): Promise<Result> {
    return this.#patiently(caller, async (session) => {
      // It holds up no other host, so it may take its time.
      const unhurried = "SET LOCAL idle_in_transaction_session_timeout = '10min'";
      const now = await session.begin("ISOLATION LEVEL REPEATABLE READ READ ONLY", unhurried);
      return work({ ...session.sql, now, caller });
    });
  }

  async write<Result>(caller: Caller, work: Work<Result>): Promise<Result> {
    this.#requireOpen();
    return this.#writer.write(caller, work);
  }

  writeAside<Result>(caller: Caller, work: Work<Result>): Promise<Result> {
    return this.#patiently(caller, async (session) => {
      const now = await session.begin("ISOLATION LEVEL READ COMMITTED");
      const result = await work({ ...session.sql, now, caller });
      await session.commit();
      return result;
    });
  }

  watch(listener: () => void): () => void {
    return this.#changes.watch(listener);
  }

  close(): Promise<void> {
    this.#changes.close();
    this.#closing ??= this.#writer.finish().then(() => this.#server.close());
    return this.#closing;
  }

  async #patiently<Result>(caller: Caller, transact: (session: Session) => Promise<Result>): Promise<Result> {
    for (const deadline = deadlineFor(caller); ; ) {
      this.#requireOpen();
      try {
        return await this.#server.lend(transact);
      } catch (error) {
        if (!isPassing(error) || performance.now() > deadline) throw error;
        await sleep(pauseAfter(error));
      }
    }
  }

  #requireOpen(): void {
    if (this.#closing) throw new StoreError("database_error", "the database is closed", "open a new client");
  }
}
