import type { Caller } from "../caller.js";
import type { Project } from "../project/locate.js";

/** Values for the `:name` marks in a statement. An array stands in `column IN :name`. */
export type Params = Record<string, string | number | null | Uint8Array | readonly (string | number)[]>;

/** Runs SQL that both SQLite and PostgreSQL understand. */
export interface Sql {
  all<Row>(sql: string, params?: Params): Promise<Row[]>;
  get<Row>(sql: string, params?: Params): Promise<Row | undefined>;
  /** Returns the number of rows changed. */
  run(sql: string, params?: Params): Promise<number>;
}

/** One open transaction. Await nothing but these calls while holding it. */
export interface Db extends Sql {
  /** The store's clock when the transaction began, in milliseconds. */
  readonly now: number;
  readonly caller: Caller;
  /** For the rules that the config can change. */
  readonly project?: Project;
}

export type Work<Result> = (db: Db) => Promise<Result>;

/** All that `core/` needs from a database. */
export interface Store {
  /** Runs work against one consistent snapshot. */
  read<Result>(caller: Caller, work: Work<Result>): Promise<Result>;
  /** Runs work atomically, and resolves once it is on disk. */
  write<Result>(caller: Caller, work: Work<Result>): Promise<Result>;
  /** Calls the listener soon after any process commits a change. Returns the way to stop. */
  watch(listener: () => void): () => void;
  close(): Promise<void>;
}
