import type { Caller } from "../caller.js";
import type { Project } from "../project/locate.js";

export type Value = string | number | null | Uint8Array;

/** Values for the `:name` marks in a statement. An array stands in `column IN :name`. */
export type Params = Record<string, Value | readonly (string | number)[]>;

/** A row by its columns. Those that are undefined are left as they are, or to their defaults. */
export type Columns = Record<string, Value | undefined>;

/** Runs SQL that both SQLite and PostgreSQL understand. */
export interface Sql {
  /** For the few queries in this folder that differ. */
  readonly dialect: "sqlite" | "postgres";
  all<Row>(sql: string, params?: Params): Promise<Row[]>;
  get<Row>(sql: string, params?: Params): Promise<Row | undefined>;
  /** Returns the number of rows changed. */
  run(sql: string, params?: Params): Promise<number>;
  /** Adds rows in order, in as few round trips as it can. Names come from the code, never from input. */
  insert(table: string, rows: readonly Columns[]): Promise<void>;
  /** Changes the rows with these values of `id`, or only those of them that meet a condition. */
  update(table: string, rows: readonly Columns[], condition?: string): Promise<void>;
}

/** One open transaction. Await nothing but these calls while holding it. */
export interface Db extends Sql {
  /** The store's clock when the transaction began, in milliseconds. */
  readonly now: number;
  readonly caller: Caller;
  /** For the rules that the config can change. */
  readonly project?: Project;
}

/** It may be run again if its transaction is lost, so whatever else it does must bear repeating. */
export type Work<Result> = (db: Db) => Promise<Result>;

/** All that `core/` needs from a database. */
export interface Store {
  /** Whether opening it created it. */
  readonly isNew: boolean;
  /** Runs work against one consistent snapshot. */
  read<Result>(caller: Caller, work: Work<Result>): Promise<Result>;
  /** Runs work atomically, as if it were the only writer, and resolves once it is on disk. */
  write<Result>(caller: Caller, work: Work<Result>): Promise<Result>;
  /**
   * A write that need not wait for its turn, such as a heartbeat. It must decide nothing from what it reads,
   * append no event and bear being done twice. Watchers may not be told of it.
   */
  writeAside<Result>(caller: Caller, work: Work<Result>): Promise<Result>;
  /** Calls the listener soon after any process commits a change. Returns the way to stop. */
  watch(listener: () => void): () => void;
  close(): Promise<void>;
}
