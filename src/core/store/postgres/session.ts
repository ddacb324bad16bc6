import type pg from "pg";
import { stretchesOf } from "../rows.js";
import type { Columns, Params, Sql } from "../store.js";
import { explain, isLost } from "./errors.js";
import { type Statement, toStatement, toStored } from "./statement.js";

const CLOCK = "SELECT (extract(epoch FROM clock_timestamp()) * 1000)::bigint AS now";

/** Each text is prepared once on each connection, under one name. */
const statementNames = new Map<string, string>();

/** One use of a connection: tx's SQL, and errors in tx's words. */
export class Session {
  isBroken = false;
  /** Whether any statement has changed a row. */
  hasChanged = false;

  readonly sql: Sql = {
    dialect: "postgres",
    all: async (sql: string, params?: Params) => (await this.#query(toStatement(sql, params))).rows,
    get: async (sql: string, params?: Params) => (await this.#query(toStatement(sql, params))).rows[0],
    run: async (sql, params) => (await this.#query(toStatement(sql, params))).rowCount ?? 0,
    insert: async (table, rows) => {
      for (const { names, rows: alike } of stretchesOf(rows)) {
        const text = `INSERT INTO ${table} (${names}) SELECT ${names} FROM ${givenRows(table)}`;
        await this.#query({ text, values: [toJson(names, alike)] });
      }
    },
    update: async (table, rows, condition = "TRUE") => {
      for (const { names, rows: alike } of stretchesOf(rows)) {
        const changes = names.filter((name) => name !== "id").map((name) => `${name} = given.${name}`);
        if (changes.length === 0) continue;
        const text = `UPDATE ${table} SET ${changes} FROM ${givenRows(table)}
          WHERE ${table}.id = given.id AND ${condition}`;
        await this.#query({ text, values: [toJson(names, alike)] });
      }
    },
  };

  readonly #client: pg.ClientBase;
  readonly #url: string;
  #inTransaction = false;

  constructor(client: pg.ClientBase, url: string) {
    this.#client = client;
    this.#url = url;
  }

  /** Begins a transaction, runs any further statements, and returns the server's time after them. */
  async begin(mode: string, ...further: string[]): Promise<number> {
    this.#inTransaction = true;
    const row = await this.script<{ now: number }>([`BEGIN ${mode}`, ...further, CLOCK].join("; "));
    return row?.now ?? 0;
  }

  /** Runs any last statements, and commits, in one round trip. */
  async commit(...last: string[]): Promise<void> {
    await this.script([...last, "COMMIT"].join("; "));
    this.#inTransaction = false;
  }

  /** Runs statements that take no values. Returns the first row of the last. */
  async script<Row>(text: string): Promise<Row | undefined> {
    return [await this.#send({ text })].flat().at(-1)?.rows[0];
  }

  async end(): Promise<void> {
    if (this.#inTransaction && !this.isBroken) await this.script("ROLLBACK").catch(() => {});
  }

  async #query({ text, values }: Statement): Promise<pg.QueryResult> {
    const name = statementNames.get(text) ?? `tx${statementNames.size}`;
    statementNames.set(text, name);

    const result = await this.#send({ name, text, values });
    if (result.command !== "SELECT" && result.rowCount) this.hasChanged = true;
    return result;
  }

  async #send(query: pg.QueryConfig): Promise<pg.QueryResult> {
    try {
      return await this.#client.query(query);
    } catch (error) {
      this.isBroken ||= isLost(error);
      throw explain(error, this.#url);
    }
  }
}

function givenRows(table: string): string {
  return `json_populate_recordset(NULL::${table}, $1) AS given`;
}

function toJson(names: readonly string[], rows: readonly Columns[]): string {
  const stored = rows.map((row) => {
    const copy: Columns = {};
    for (const name of names) copy[name] = toStored(row[name]);
    return copy;
  });
  return JSON.stringify(stored);
}
