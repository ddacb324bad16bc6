import { dirname, join } from "node:path";
import { type Caller, refuseRuns } from "../../core/caller.js";
import { NotFoundError, ValidationError } from "../../core/errors.js";
import { resolveId } from "../../core/ids.js";
import { Anchors } from "../../core/memory/anchors.js";
import { Checkout } from "../../core/memory/checkout.js";
import {
  type Learning,
  type LearningRow,
  learningRow,
  type Ties,
  toLearning,
} from "../../core/memory/learning.js";
import { tiedRows } from "../../core/memory/tied-files.js";
import { realPath } from "../../core/project/locate.js";
import { findRunRow } from "../../core/runs/run.js";
import type { Db, Work } from "../../core/store/store.js";
import { Workspace } from "../../core/workspace.js";
import { globalDatabase } from "../settings/memory.js";
import { History } from "./history.js";
import { findSymbol } from "./symbols.js";

/** One database of learnings. */
export interface LearningStore {
  scope: Learning["scope"];
  workspace: Workspace;
}

export interface StoredRow {
  row: LearningRow;
  store: LearningStore;
}

/** The learnings within one caller's reach: the project's, and the user's own. */
export class Memory {
  readonly project: LearningStore;
  readonly global: LearningStore;
  /** The files that its learnings are checked against. */
  readonly checkout: Checkout;
  readonly history: History;
  readonly anchors: Anchors;
  readonly #caller: Caller;

  /** Opens it for one piece of work. A run sees its own worktree. */
  static async use<Result>(
    { workspace, caller, cwd }: { workspace: Workspace; caller: Caller; cwd?: string },
    work: (memory: Memory) => Promise<Result>,
  ): Promise<Result> {
    const { project } = workspace;
    const { runId } = caller;
    const root = cwd ?? (runId && (await workspace.read(caller, (db) => findRunRow(db, runId)))?.cwd);
    const memory = new Memory(workspace, caller, root ? realPath(project, root) : project.root);
    return work(memory).finally(() => memory.global.workspace.close());
  }

  private constructor(workspace: Workspace, caller: Caller, root: string) {
    const database = globalDatabase();
    const home = { root: dirname(database), stateDir: join(dirname(database), ".tx"), database };
    this.project = { scope: "project", workspace };
    this.global = { scope: "global", workspace: new Workspace(home) };
    this.checkout = new Checkout(root);
    this.history = new History(workspace.project.root, this.checkout);
    this.anchors = new Anchors(this.checkout, {
      findSymbol,
      findRenamed: (path, isIt) => this.history.findRenamed(path, isIt),
    });
    this.#caller = caller;
  }

  /** The stores that exist. */
  get present(): LearningStore[] {
    return [this.project, this.global].filter(({ workspace }) => workspace.exists);
  }

  read<Result>({ workspace }: LearningStore, work: Work<Result>): Promise<Result> {
    return workspace.read(this.#caller, work);
  }

  write<Result>({ workspace, scope }: LearningStore, work: Work<Result>): Promise<Result> {
    if (scope === "global") refuseRuns(this.#caller, "change what all of the user's projects are told");
    return workspace.write(this.#caller, work);
  }

  /** What a query finds in each store, the project's first. */
  async gather<Item>(find: (db: Db, store: LearningStore) => Promise<Item[]>): Promise<Item[]> {
    const found = await Promise.all(this.present.map((store) => this.read(store, (db) => find(db, store))));
    return found.flat();
  }

  /** The rows that a query finds in each store. */
  rows(find: (db: Db, store: LearningStore) => Promise<LearningRow[]>): Promise<StoredRow[]> {
    return this.gather(async (db, store) => (await find(db, store)).map((row) => ({ row, store })));
  }

  /** The learnings that are tied to something, with where their files are now. */
  async tied(): Promise<Array<StoredRow & { paths: string[] }>> {
    const rows = await this.rows(tiedRows);
    return Promise.all(rows.map(async (one) => ({ ...one, paths: await this.anchors.pathsOf(one.row) })));
  }

  /** The store that has a learning, with its whole id. */
  async locate(given: string): Promise<{ store: LearningStore; id: string }> {
    const on = async (store: LearningStore) => ({
      store,
      id: await this.read(store, (db) => resolveId(db, "learning", given)),
    });
    return on(this.project).catch((error: unknown) =>
      error instanceof NotFoundError ? on(this.global) : Promise.reject(error),
    );
  }

  /** Changes one learning, wherever it is kept. */
  async change(
    given: string,
    work: (db: Db, row: LearningRow, store: LearningStore) => Promise<LearningRow>,
  ): Promise<Learning> {
    const { store, id } = await this.locate(given);
    const row = await this.write(store, async (db) =>
      work(db, await learningRow(db, await resolveId(db, "learning", id)), store),
    );
    return this.describe(row, store);
  }

  /** A global learning's paths are of whichever project reads it, so it remembers no content. */
  async tie(paths: readonly string[], { scope }: LearningStore, symbol?: string): Promise<Ties> {
    if (scope === "global" && symbol !== undefined)
      throw new ValidationError(
        "a global learning cannot be tied to a symbol",
        "leave out the symbol, or keep the learning in this project",
      );
    const ties = await this.anchors.tie(paths, symbol);
    return scope === "global" ? Object.fromEntries(Object.keys(ties).map((path) => [path, null])) : ties;
  }

  /** It may wait for git or the parser, so it is not for inside a transaction. */
  async describe(row: LearningRow, { scope }: LearningStore): Promise<Learning> {
    const traced = await this.anchors.trace(row);
    return toLearning(
      row,
      scope,
      traced.some(({ change }) => change),
      traced,
    );
  }

  describeAll(found: readonly StoredRow[]): Promise<Learning[]> {
    return Promise.all(found.map(({ row, store }) => this.describe(row, store)));
  }
}
