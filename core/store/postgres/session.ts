import type pg from "pg";
import { stretchesOf } from "../rows.js";
import type { Columns, Params, Sql } from "../store.js";
import { explain, isLost } from "./errors.js";
import { type Statement, toStatement, toStored } from "./statement.js";

const CLOCK = "SELECT (extract(epoch FROM clock_timestamp()) * 1000)::bigint AS now";

const MOST_POSTED = 16;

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
        await this.#post({ text, values: [toJson(names, alike)] });
      }
    },
    update: async (table, rows, condition = "TRUE") => {
      for (const { names, rows: alike } of stretchesOf(rows)) {
        const changes = names.filter((name) => name !== "id").map((name) => `${name} = given.${name}`);
        if (changes.length === 0) continue;
        const text = `UPDATE ${table} SET ${changes} FROM ${givenRows(table)}
          WHERE ${table}.id = ANY($2) AND ${table}.id = given.id AND ${condition}`;
        // Given the ids apart as well, the planner uses the index however small it takes the table to be.
        await this.#post({ text, values: [toJson(names, alike), alike.map(({ id }) => toStored(id))] });
      }
    },
  };

  readonly #client: pg.ClientBase;
  readonly #url: string;
  #inTransaction = false;
  /** Statements that were sent without waiting for their answer, and the first error among them. */
  readonly #posted: Array<Promise<unknown>> = [];
  #failure: unknown;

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
    await this.settle();
    await this.script([...last, "COMMIT"].join("; "));
    this.#inTransaction = false;
  }

  /** Runs statements that take no values. Returns the first row of the last. */
  async script<Row>(text: string): Promise<Row | undefined> {
    return [await this.#send({ text })].flat().at(-1)?.rows[0];
  }

  /** Throws if a statement that was not waited for has failed. */
  async settle(): Promise<void> {
    await Promise.all(this.#posted.splice(0));
    const failure = this.#failure;
    this.#failure = undefined;
    if (failure) throw failure;
  }

  /** Ends a transaction that is still open. Whatever uses the connection next is sent after that. */
  end(): void {
    if (this.#inTransaction && !this.isBroken) this.script("ROLLBACK").catch(() => {});
  }

  /** Sends a statement whose answer is not needed, so that the server works while the next is made ready. */
  async #post(statement: Statement): Promise<void> {
    if (this.#posted.length >= MOST_POSTED) await this.settle();
    this.#posted.push(this.#query(statement).catch((error: unknown) => (this.#failure ??= error)));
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
      // After one statement has failed, the rest of its transaction is refused.
      throw this.#failure ?? explain(error, this.#url);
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
