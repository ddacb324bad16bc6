import { Socket } from "node:net";
import pg from "pg";
import { StoreError, TxError, ValidationError } from "../../errors.js";
import type { Project } from "../../project/locate.js";
import { explain } from "./errors.js";
import { passwordFromFile, passwordFromPgpass } from "./password.js";
import { Session } from "./session.js";
import { type Settings, settingsOf } from "./settings.js";
import { fromStored } from "./statement.js";
import { negotiate, type Transport, tlsOptions, transportsOf } from "./tls.js";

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
  readonly #settings: Settings;
  readonly #transports: readonly Transport[];
  readonly #config: pg.ClientConfig;
  /** Unless the server changes what it takes, only one of them has connections. */
  readonly #pools: Record<Transport, pg.Pool>;
  #lastUsed: Transport | undefined;
  readonly #sockets = new Set<Socket>();
  readonly #prepared = new WeakSet<pg.ClientBase>();

  constructor({ database, password }: Pick<Project, "database" | "password">) {
    const settings = settingsOf(database);
    this.url = database;
    this.schema = settings.schema ?? "tx";
    if (!/^[a-z_][a-z0-9_]{0,59}$/.test(this.schema))
      throw new ValidationError(`"${this.schema}" is no name for a schema`, "use a-z, 0-9 and _");

    const secret = password?.() || passwordFromFile() || settings.password;
    this.#settings = settings;
    this.#transports = transportsOf(settings);
    this.#config = {
      host: settings.host,
      port: Number(settings.port),
      database: settings.dbname,
      user: settings.user,
      // The driver takes undefined for no password, though its types do not say so.
      password: secret ?? (() => passwordFromPgpass(settings) as string),
      options: settings.options,
      application_name: settings.application_name ?? "tx",
      connectionTimeoutMillis: Math.max(0, Number(settings.connect_timeout)) * 1000 || CONNECT_TIMEOUT_MS,
      query_timeout: SILENCE_MS,
      pipeline: true,
      keepAlive: true,
      keepAliveInitialDelayMillis: 10_000,
      stream: () => this.#socket(),
      types: { getTypeParser: (id: number) => PARSERS[id] ?? pg.types.getTypeParser(id) },
    };
    this.#pools = { plain: this.#newPool(), tls: this.#newPool() };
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

  /** A connection outside the pool, which the signal closes. */
  open(signal: AbortSignal): Promise<pg.Client> {
    return this.#negotiate((transport) => {
      signal.throwIfAborted();
      const client = new pg.Client({ ...this.#config, ...this.#configFor(transport) }).on("error", () => {});
      signal.addEventListener("abort", () => client.end().catch(() => {}));
      return client.connect().then(() => client);
    });
  }

  /** Says goodbye, but does not wait for an answer from a server that may be out of reach. */
  async close(): Promise<void> {
    const timer = setTimeout(() => {
      for (const socket of this.#sockets) socket.destroy();
    }, 200);
    await Promise.all(Object.values(this.#pools).map((pool) => pool.end()));
    for (const socket of this.#sockets) socket.unref();
    timer.unref();
  }

  async #connect(): Promise<pg.PoolClient> {
    try {
      return await this.#negotiate((transport) => {
        const pool = this.#pools[transport];
        const mayGrow = pool.idleCount === 0 && pool.totalCount < MOST_CONNECTIONS;
        if (mayGrow) Object.assign(pool.options, this.#configFor(transport));
        return pool.connect();
      });
    } catch (error) {
      throw error instanceof TxError ? error : explain(error, this.url);
    }
  }

  /** The transport that worked goes first, for as long as it has connections. */
  #negotiate<Client>(connect: (transport: Transport) => Promise<Client>): Promise<Client> {
    const last = this.#lastUsed;
    const inUse = last && this.#pools[last].totalCount > 0 ? [last] : [];
    return negotiate([...new Set([...inUse, ...this.#transports])], async (transport) => {
      const client = await connect(transport);
      this.#lastUsed = transport;
      return client;
    });
  }

  #configFor(transport: Transport): pg.ClientConfig {
    const isDirect = transport === "tls" && this.#settings.sslnegotiation === "direct";
    return {
      ssl: transport === "tls" && tlsOptions(this.#settings),
      sslnegotiation: isDirect ? "direct" : "postgres",
    };
  }

  #newPool(): pg.Pool {
    const pool = new pg.Pool({ ...this.#config, max: MOST_CONNECTIONS, allowExitOnIdle: true });
    // Whoever next uses a broken connection is told.
    return pool.on("error", () => {}).on("connect", (client) => client.on("error", () => {}));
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
