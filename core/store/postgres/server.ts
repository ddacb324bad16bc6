import { readFileSync } from "node:fs";
import { Socket } from "node:net";
import { userInfo } from "node:os";
import pg from "pg";
import { messageOf, StoreError, ValidationError } from "../../errors.js";
import type { Project } from "../../project/locate.js";
import { explain } from "./errors.js";
import { Session } from "./session.js";
import { fromStored } from "./statement.js";

/** The first that can count the bits of a sketch. */
const OLDEST_VERSION = 14;
const MOST_CONNECTIONS = 4;
const CONNECT_TIMEOUT_MS = 10_000;
/** No statement of tx's takes this long, so the network has gone quiet. */
const SILENCE_MS = 30_000;

const SETTINGS = [
  // A writer that freezes or is cut off in its turn must not keep the others waiting.
  "idle_in_transaction_session_timeout = '10s'",
  "tcp_keepalives_idle = 10",
  "tcp_keepalives_interval = 5",
  "tcp_keepalives_count = 3",
  "lock_timeout = '3s'",
  // A queue's tables change faster than their statistics, and a plan made while one was empty would be kept.
  "enable_seqscan = off",
  "random_page_cost = 1.1",
  "jit = off",
];

const { INT8, NUMERIC, TEXT } = pg.types.builtins;
const PARSERS: Record<number, (text: string) => unknown> = {
  [INT8]: Number,
  [NUMERIC]: Number,
  [TEXT]: fromStored,
};

/** The way to one PostgreSQL database: its connections, each set up for tx. */
export class Server {
  readonly url: string;
  /** Where tx's tables are, and the name of its lock and its channel. */
  readonly schema: string;
  readonly #config: pg.ClientConfig;
  readonly #pool: pg.Pool;
  readonly #sockets = new Set<Socket>();
  readonly #prepared = new WeakSet<pg.ClientBase>();

  constructor({ database, password }: Pick<Project, "database" | "password">) {
    const url = new URL(database);
    this.url = database;
    this.schema = url.searchParams.get("schema") ?? "tx";
    if (!/^[a-z_][a-z0-9_]{0,59}$/.test(this.schema))
      throw new ValidationError(`"${this.schema}" is no name for a schema`, "use a-z, 0-9 and _");

    const secret = password?.() ?? passwordFromFile();
    if (secret) url.searchParams.set("password", secret);
    // The driver would look only at $USER, which a service may not have.
    if (!url.username && !url.searchParams.has("user") && !process.env.PGUSER)
      url.searchParams.set("user", userInfo().username);

    this.#config = {
      connectionString: url.href,
      application_name: "tx",
      connectionTimeoutMillis: CONNECT_TIMEOUT_MS,
      query_timeout: SILENCE_MS,
      pipeline: true,
      keepAlive: true,
      keepAliveInitialDelayMillis: 10_000,
      stream: () => this.#socket(),
      types: { getTypeParser: (id: number) => PARSERS[id] ?? pg.types.getTypeParser(id) },
    };
    this.#pool = new pg.Pool({ ...this.#config, max: MOST_CONNECTIONS, allowExitOnIdle: true });
    // Whoever next uses a broken connection is told.
    this.#pool.on("error", () => {}).on("connect", (client) => client.on("error", () => {}));
  }

  /** Lends a connection. A transaction that is left open on it is rolled back. */
  async lend<Result>(work: (session: Session) => Promise<Result>): Promise<Result> {
    const client = await this.#connect();
    const session = new Session(client, this.url);
    try {
      if (!this.#prepared.has(client)) await this.#prepare(session);
      this.#prepared.add(client);
      return await work(session);
    } finally {
      session.end();
      client.release(session.isBroken);
    }
  }

  /** A connection outside the pool, not yet open. */
  client(): pg.Client {
    return new pg.Client(this.#config);
  }

  /** Says goodbye, but does not wait for an answer from a server that may be out of reach. */
  async close(): Promise<void> {
    const timer = setTimeout(() => {
      for (const socket of this.#sockets) socket.destroy();
    }, 200);
    await this.#pool.end();
    for (const socket of this.#sockets) socket.unref();
    timer.unref();
  }

  async #connect(): Promise<pg.PoolClient> {
    try {
      return await this.#pool.connect();
    } catch (error) {
      throw explain(error, this.url);
    }
  }

  async #prepare(session: Session): Promise<void> {
    const { version = 0, encoding = "" } =
      (await session.script<{ version: number; encoding: string }>(
        `${[...SETTINGS, `search_path = "${this.schema}"`].map((setting) => `SET ${setting};`).join("")}
         SELECT current_setting('server_version_num')::int / 10000 AS version,
           current_setting('server_encoding') AS encoding`,
      )) ?? {};

    const refusal = (problem: string, hint: string): StoreError =>
      new StoreError("database_error", `cannot use ${this.url}: ${problem}`, hint);
    if (version < OLDEST_VERSION)
      throw refusal(`it is PostgreSQL ${version}`, `tx needs ${OLDEST_VERSION} or later`);
    if (encoding !== "UTF8" && encoding !== "SQL_ASCII")
      throw refusal(`its encoding is ${encoding}`, "create the database with `createdb --encoding UTF8`");
  }

  #socket(): Socket {
    const socket = new Socket().once("close", () => this.#sockets.delete(socket));
    this.#sockets.add(socket);
    return socket;
  }
}

function passwordFromFile(): string | undefined {
  const path = process.env.TX_DB_PASSWORD_FILE;
  try {
    return path && readFileSync(path, "utf8").replace(/\r?\n$/, "");
  } catch (error) {
    throw new ValidationError(
      `TX_DB_PASSWORD_FILE cannot be read: ${messageOf(error)}`,
      "correct it or unset it",
    );
  }
}
