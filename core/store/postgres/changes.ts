import type pg from "pg";
import { ChangeSignal } from "../change-signal.js";
import type { Server } from "./server.js";

const RECONNECT_MS = 500;

/** The change signal: one connection that listens, for as long as anybody is watching. */
export class Changes extends ChangeSignal {
  readonly #server: Server;
  readonly #channel: string;
  readonly #writer: string;
  #client: pg.Client | undefined;
  #retry: ReturnType<typeof setTimeout> | undefined;

  constructor(server: Server, writer: string) {
    super();
    this.#server = server;
    this.#channel = `tx_${server.schema}`;
    this.#writer = writer;
  }

  /** The statement that tells other processes, once its transaction commits. */
  get notify(): string {
    return `NOTIFY ${this.#channel}, '${this.#writer}'`;
  }

  close(): void {
    clearTimeout(this.#retry);
    this.#client?.end().catch(() => {});
    this.#client = undefined;
  }

  protected async listen(): Promise<void> {
    const client = this.#server.client();
    this.#client = client;
    const tryAgain = (): void => {
      if (this.#client !== client) return;
      this.close();
      this.#retry = setTimeout(() => this.listen(), RECONNECT_MS);
    };
    client.on("error", tryAgain).on("notification", ({ payload }) => {
      if (payload !== this.#writer) this.announce();
    });

    try {
      await client.connect();
      await client.query(`LISTEN ${this.#channel}`);
      // For whatever happened while nobody was listening.
      this.announce();
    } catch {
      tryAgain();
    }
  }
}
