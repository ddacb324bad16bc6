import { ChangeSignal } from "../change-signal.js";
import type { Server } from "./server.js";

const RECONNECT_MS = 500;

/** The change signal: one connection that listens, for as long as anybody is watching. */
export class Changes extends ChangeSignal {
  readonly #server: Server;
  readonly #channel: string;
  readonly #writer: string;
  #listening: AbortController | undefined;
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
    this.#listening?.abort();
  }

  protected async listen(): Promise<void> {
    this.#listening = new AbortController();
    const { signal } = this.#listening;
    const tryAgain = (): void => {
      if (signal.aborted) return;
      this.close();
      this.#retry = setTimeout(() => this.listen(), RECONNECT_MS);
    };

    try {
      const client = await this.#server.open(signal);
      client.on("error", tryAgain).on("notification", ({ payload }) => {
        if (payload !== this.#writer) this.announce();
      });
      await client.query(`LISTEN ${this.#channel}`);
      // For whatever happened while nobody was listening.
      this.announce();
    } catch {
      tryAgain();
    }
  }
}
