import { setTimeout as sleep } from "node:timers/promises";
import { status } from "../api/operations/workers.js";
import type { SwarmStatus } from "../api/results.js";
import type { Invocation } from "./invocation.js";
import { FullScreen } from "./terminal/full-screen.js";
import { type Line, prepareLayout } from "./terminal/text.js";
import { liveView } from "./views/status.js";

const REFRESH_MS = 250;
const MAX_RECENT = 500;

/** The project's status, filling the terminal, with recent events below it. */
export class Live {
  /** The last so many events, oldest first. */
  readonly recent: Line[] = [];
  readonly #closing = new AbortController();
  readonly #running: Promise<void>;

  constructor(cli: Invocation, footer: string) {
    this.#running = this.#run(cli, footer);
  }

  add(lines: Line[]): void {
    this.recent.push(...lines);
    this.recent.splice(0, this.recent.length - MAX_RECENT);
  }

  async close(): Promise<void> {
    this.#closing.abort();
    await this.#running;
  }

  async #run(cli: Invocation, footer: string): Promise<void> {
    const { signal } = this.#closing;
    let latest: SwarmStatus | undefined;
    await prepareLayout();
    const screen = new FullScreen((size) => (latest ? liveView(latest, this.recent, footer, size) : []));

    while (!signal.aborted) {
      const began = performance.now();
      // A database that cannot be read is reported by whoever needs it. The picture only stands still.
      latest = await cli.call(status, {}).catch(() => latest);
      screen.refresh();
      // On a very large project, looking must not take the supervisor's time.
      await sleep(Math.min(2000, Math.max(REFRESH_MS, (performance.now() - began) * 10)), 0, {
        signal,
      }).catch(() => {});
    }
    await screen.close();
  }
}
