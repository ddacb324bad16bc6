import Database from "better-sqlite3";
import { messageOf, StoreError, systemCode } from "../../errors.js";
import { stretchesOf } from "../rows.js";
import type { Columns, Params, Sql } from "../store.js";
import { addonOptions, vectorExtension } from "./addon.js";

/** SQLite's own wait blocks the event loop, so it is short. The store waits longer, asynchronously. */
const BUSY_TIMEOUT_MS = 50;

/** On macOS a plain fsync leaves the data in the drive's cache. Elsewhere the last two change nothing. */
export const DURABLE = "PRAGMA synchronous = FULL; PRAGMA fullfsync = ON; PRAGMA checkpoint_fullfsync = ON";

interface Prepared {
  statement: Database.Statement;
  /** The values that stand for lists. */
  lists: string[];
  columns: string[];
}

/** One connection to a SQLite file: cached statements, and errors in tx's words. */
export class Connection {
  readonly sql: Sql = {
    dialect: "sqlite",
    all: async <Row>(sql: string, params?: Params) => this.call("all", sql, params) as Row[],
    get: async <Row>(sql: string, params?: Params) => this.call("get", sql, params) as Row | undefined,
    run: async (sql, params) => (this.call("run", sql, params) as Database.RunResult).changes,
    insert: async (table, rows) => {
      for (const { names, rows: alike } of stretchesOf(rows))
        this.#runEach(`INSERT INTO ${table} (${names}) VALUES (${names.map(() => "?")})`, names, alike);
    },
    update: async (table, rows, condition = "TRUE") => {
      for (const { names, rows: alike } of stretchesOf(rows)) {
        const changed = names.filter((name) => name !== "id");
        const sql = `UPDATE ${table} SET ${changed.map((name) => `${name} = ?`)} WHERE id = ? AND ${condition}`;
        if (changed.length > 0) this.#runEach(sql, [...changed, "id"], alike);
      }
    },
  };

  readonly #path: string;
  readonly #database: Database.Database;
  readonly #statements = new Map<string, Prepared>();
  #hasVectors = false;

  constructor(path: string) {
    this.#path = path;
    try {
      this.#database = new Database(path, { timeout: BUSY_TIMEOUT_MS, ...addonOptions() });
    } catch (error) {
      throw this.#explain(error);
    }
  }

  get inTransaction(): boolean {
    return this.#database.inTransaction;
  }

  call(method: "all" | "get" | "run", sql: string, params: Params = {}): unknown {
    try {
      const { statement, lists, columns } = this.#statements.get(sql) ?? this.#prepare(sql);
      const bound = lists.length > 0 ? { ...params } : params;
      for (const name of lists) bound[name] = JSON.stringify(params[name]);
      if (method === "run") return statement.run(bound);

      // The driver takes longer to make an object of a row than SQLite takes to find it.
      const toRow = (values: unknown): Record<string, unknown> => {
        const row: Record<string, unknown> = {};
        for (let at = 0; at < columns.length; at++) row[columns[at] as string] = (values as unknown[])[at];
        return row;
      };
      if (method === "all") return statement.all(bound).map(toRow);
      const values = statement.get(bound);
      return values && toRow(values);
    } catch (error) {
      throw this.#explain(error);
    }
  }

  /** The one number that a query such as a pragma gives. */
  number(sql: string): number {
    return Object.values(this.call("get", sql) as Record<string, number>)[0] ?? 0;
  }

  /** Runs several statements that take no values. */
  script(sql: string): void {
    try {
      this.#database.exec(sql);
    } catch (error) {
      throw this.#explain(error);
    }
  }

  /** The same for a migration, which alone may edit the text of the schema. */
  changeSchema(sql: string): void {
    this.#database.unsafeMode(true);
    try {
      this.script(sql);
    } finally {
      this.#database.unsafeMode(false);
    }
  }

  close(): void {
    this.#database.close();
  }

  #runEach(sql: string, names: readonly string[], rows: readonly Columns[]): void {
    try {
      const { statement } = this.#statements.get(sql) ?? this.#prepare(sql);
      for (const row of rows) statement.run(...names.map((name) => row[name]));
    } catch (error) {
      throw this.#explain(error);
    }
  }

  #prepare(sql: string): Prepared {
    if (!this.#hasVectors && /\bvec_\w+\(/.test(sql)) {
      this.#database.loadExtension(vectorExtension());
      this.#hasVectors = true;
    }

    const lists: string[] = [];
    // With one writer at a time, no row is ever locked.
    const text = sql.replace("FOR UPDATE SKIP LOCKED", "").replace(/\bIN :(\w+)/g, (_, name: string) => {
      lists.push(name);
      return `IN (SELECT value FROM json_each(:${name}))`;
    });
    const statement = this.#database.prepare(text);
    const columns = statement.reader
      ? statement
          .raw()
          .columns()
          .map(({ name }) => name)
      : [];
    const prepared = { statement, lists, columns };
    this.#statements.set(sql, prepared);
    return prepared;
  }

  #explain(error: unknown): unknown {
    const code = systemCode(error) ?? "";
    const path = this.#path;

    if (/^SQLITE_(BUSY|LOCKED|PROTOCOL)/.test(code)) {
      const hint = "close the program that holds it, or wait for it to finish";
      return new StoreError("database_busy", `the database ${path} is locked by another program`, hint);
    }
    if (/^SQLITE_(FULL|IOERR_(WRITE|SHMSIZE))/.test(code)) {
      const hint = "free some space; nothing was lost";
      return new StoreError("disk_full", `cannot write ${path}: the disk is full`, hint);
    }
    if (/^SQLITE_(NOTADB|CORRUPT)/.test(code)) {
      const hint = "check --db and TX_DB, or restore the file from a backup";
      return new StoreError("database_error", `${path} is damaged or is not a SQLite database`, hint);
    }
    if (/^SQLITE_(CANTOPEN|READONLY|PERM|IOERR)/.test(code)) {
      const hint = "check the path and its permissions; in an agent's sandbox, use the tx MCP tools";
      return new StoreError("database_error", `cannot use ${path}: ${messageOf(error)}`, hint);
    }
    return error;
  }
}
