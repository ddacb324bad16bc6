import { existsSync, mkdirSync } from "node:fs";
import { dirname } from "node:path";
import type { Caller } from "./caller.js";
import { ValidationError } from "./errors.js";
import { isUrl, type Project } from "./project/locate.js";
import { ensureStateDir } from "./project/state-dir.js";
import { fence } from "./runs/fence.js";
import { openSqlite } from "./store/sqlite.js";
import type { Store, Work } from "./store/store.js";

/** A project and its store. The database is opened on first use, and created by the first write. */
export class Workspace {
  readonly project: Project;
  #store: Promise<Store> | undefined;

  constructor(project: Project) {
    if (isUrl(project.database)) {
      throw new ValidationError(
        "the database is given as a URL, and this tx keeps its state in SQLite only",
        "give --db or TX_DB the path of a file",
      );
    }
    this.project = project;
  }

  get exists(): boolean {
    return this.#store !== undefined || existsSync(this.project.database);
  }

  async read<Result>(caller: Caller, work: Work<Result>): Promise<Result> {
    const inProject: Work<Result> = (db) => work({ ...db, project: this.project });
    if (this.exists) return (await this.store()).read(caller, inProject);

    // Looking at a project that is not there finds it empty, and leaves nothing behind.
    const empty = await openSqlite(":memory:");
    return empty.read(caller, inProject).finally(() => empty.close());
  }

  /** Every write passes here, so none can come from a run that has lost its claim. */
  async write<Result>(caller: Caller, work: Work<Result>): Promise<Result> {
    const store = await this.store();
    return store.write(caller, async (db) =>
      work({ ...(caller.runId ? await fence(db) : db), project: this.project }),
    );
  }

  store(): Promise<Store> {
    this.#store ??= this.#open().catch((error: unknown) => {
      this.#store = undefined;
      throw error;
    });
    return this.#store;
  }

  async close(): Promise<void> {
    const store = await this.#store?.catch(() => undefined);
    await store?.close();
  }

  async #open(): Promise<Store> {
    const { database, stateDir } = this.project;
    if (!existsSync(database)) {
      if (dirname(database) === stateDir) ensureStateDir(this.project);
      else mkdirSync(dirname(database), { recursive: true });
    }
    return openSqlite(database);
  }
}
