import { existsSync, mkdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { type Caller, SYSTEM } from "./caller.js";
import { isUrl } from "./project/database-url.js";
import type { Project } from "./project/locate.js";
import { ensureStateDir } from "./project/state-dir.js";
import { StateLinks } from "./project/state-links.js";
import { fence } from "./runs/fence.js";
import { inodeOf, replacedError, requireKnownSchema } from "./store/identity.js";
import { openSqlite } from "./store/sqlite/sqlite.js";
import type { Db, Store, Work } from "./store/store.js";

/** A project and its store. The database is opened on first use, and created by the first write. */
export class Workspace {
  readonly project: Project;
  /** Whether it is on a server, which other hosts may be using. */
  readonly isShared: boolean;
  /** Set for a project in a git repository, unless its database is a file of the user's choosing. */
  readonly stateLinks: StateLinks | undefined;
  #store: Promise<Store> | undefined;
  #importsFirst = true;
  #inode: number | undefined;

  constructor(project: Project) {
    this.isShared = isUrl(project.database);
    this.project = project;
    const isOwn = this.isShared || project.database === join(project.stateDir, "tasks.db");
    this.stateLinks = isOwn ? StateLinks.of(project) : undefined;
    this.stateLinks?.restoreIfCleaned();
  }

  get isOpen(): boolean {
    return this.#store !== undefined;
  }

  get exists(): boolean {
    return this.isOpen || this.isShared || existsSync(this.project.database) || this.#hasFilesToImport;
  }

  /** For a caller that is about to deal with the JSONL files itself. */
  skipFirstImport(): void {
    this.#importsFirst = false;
  }

  async read<Result>(caller: Caller, work: Work<Result>): Promise<Result> {
    const inProject: Work<Result> = (db) => work({ ...db, project: this.project });
    if (this.exists) return (await this.store(caller)).read(caller, inProject);

    // Looking at a project that is not there finds it empty, and leaves nothing behind.
    const empty = await openSqlite(":memory:");
    return empty.read(caller, inProject).finally(() => empty.close());
  }

  /** Every write passes here, so none can come from a run that has lost its claim. */
  async write<Result>(caller: Caller, work: Work<Result>): Promise<Result> {
    const store = await this.store(caller);
    return store.write(caller, async (db) =>
      work({ ...(caller.runId ? await fence(db) : db), project: this.project }),
    );
  }

  /** Throws if the database has been deleted, replaced or migrated since it was opened. */
  async requireSame(db: Db): Promise<void> {
    const { database } = this.project;
    if (!this.isShared && inodeOf(database) !== this.#inode) {
      this.stateLinks?.restoreIfCleaned();
      const inode = inodeOf(database);
      if (inode !== this.#inode) throw replacedError(database, inode === undefined ? "deleted" : "replaced");
    }
    await requireKnownSchema(db);
  }

  /** Does a write and undoes it, to learn what it would do. */
  async rehearse<Result>(caller: Caller, work: Work<Result>): Promise<Result> {
    if (!this.exists) return this.read(caller, work);

    const undo = { result: undefined as Result };
    const undone = this.write(caller, async (db) => {
      undo.result = await work(db);
      throw undo;
    });
    return undone.catch((thrown: unknown) => (thrown === undo ? undo.result : Promise.reject(thrown)));
  }

  store(caller: Caller = SYSTEM): Promise<Store> {
    this.#store ??= this.#open(caller).catch((error: unknown) => {
      this.#store = undefined;
      throw error;
    });
    return this.#store;
  }

  async close(): Promise<void> {
    const store = await this.#store?.catch(() => undefined);
    await store?.close();
    // The last to close a database removes its log, which must not be brought back later.
    if (store && !this.isShared) this.stateLinks?.keep();
  }

  async #open(caller: Caller): Promise<Store> {
    if (this.isShared)
      return (await import("./store/postgres/postgres.js")).openPostgres(this.project, caller);

    const { database, stateDir } = this.project;
    if (!existsSync(database)) {
      this.stateLinks?.setAside();
      if (dirname(database) === stateDir) ensureStateDir(this.project);
      else mkdirSync(dirname(database), { recursive: true });
    }

    const store = await openSqlite(database);
    this.#inode = inodeOf(database);
    this.stateLinks?.keep();
    if (this.#hasFilesToImport)
      await this.#importIfNew(store).catch((error: unknown) =>
        store.close().then(() => Promise.reject(error)),
      );
    return store;
  }

  get #hasFilesToImport(): boolean {
    const { database, stateDir } = this.project;
    return this.#importsFirst && dirname(database) === stateDir && existsSync(join(stateDir, "tasks.jsonl"));
  }

  /** A fresh clone has the project's files and no database. Its first use, even a read, fills one. */
  async #importIfNew(store: Store): Promise<void> {
    const isNew: Work<boolean> = async (db) =>
      !(await db.get("SELECT 1 FROM events UNION ALL SELECT 1 FROM settings LIMIT 1"));
    if (!(await store.read(SYSTEM, isNew))) return;

    const { importFiles } = await import("./sync/sync.js");
    await store.write(SYSTEM, async (db) => (await isNew(db)) && importFiles(db, this.project));
  }
}
