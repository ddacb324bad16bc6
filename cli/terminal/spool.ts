import { write } from "node:fs";
import type { Stream } from "./output.js";

const MAX_PENDING = 8 * 1024 * 1024;

/**
 * Output for a supervisor. A reader that is slow, paused or gone must never hold up or end the swarm, so
 * this writes from another thread, and drops what cannot be delivered. The log has it all.
 */
export class Spool {
  readonly #pending: Array<{ stream: Stream; bytes: Buffer }> = [];
  #pendingBytes = 0;
  #draining: Promise<void> | undefined;

  write(stream: Stream, text: string): void {
    if (text === "" || this.#pendingBytes > MAX_PENDING) return;
    const bytes = Buffer.from(text);
    this.#pending.push({ stream, bytes });
    this.#pendingBytes += bytes.length;
    this.#draining ??= this.#drain();
  }

  /** Whether its reader has yet to take what was written. */
  get isBehind(): boolean {
    return this.#draining !== undefined;
  }

  async flush(): Promise<void> {
    await this.#draining;
  }

  async #drain(): Promise<void> {
    for (let next = this.#pending.shift(); next; next = this.#pending.shift()) {
      for (let rest = next.bytes; rest.length > 0; ) rest = rest.subarray(await writeSome(next.stream, rest));
      this.#pendingBytes -= next.bytes.length;
    }
    this.#draining = undefined;
  }
}

function writeSome(stream: Stream, bytes: Buffer): Promise<number> {
  return new Promise((resolve) => {
    write(stream, bytes, (error, written) => {
      if (error?.code === "EAGAIN") setTimeout(resolve, 20, 0);
      else resolve(error ? bytes.length : written);
    });
  });
}
