import { appendFileSync } from "node:fs";
import { Digest } from "./digest.js";
import { type Format, TEXT } from "./event.js";
import { createParser, type Parser } from "./parse.js";
import { Tail } from "./tail.js";

/** An agent that prints faster than it can be read is read from near its end. The file keeps it all. */
const MAX_BACKLOG_BYTES = 32 * 1024 * 1024;
const READS_PER_POLL = 16;

/** Holds lines of `offset time`: when the transcript had reached that size. Some agents date nothing. */
export function timesPath(transcriptPath: string): string {
  return `${transcriptPath}.times`;
}

/** Keeps a digest up to date with a transcript that is being written. */
export class Follower {
  readonly digest = new Digest();
  readonly #path: string;
  readonly format: Format;
  readonly #tail: Tail;
  readonly #parse: Parser;
  #size: number;

  constructor(path: string, format: Format, offset: number) {
    this.#path = path;
    this.format = format;
    this.#tail = new Tail(path, offset);
    this.#parse = createParser(format);
    this.#size = offset;
  }

  /** The transcript's size when it was last polled. */
  get size(): number {
    return this.#size;
  }

  /** Reads some of what is new, and returns whether it shows progress. */
  poll(): boolean {
    const size = this.#tail.size;
    const hasGrown = size > this.#size;
    this.#size = size;
    if (hasGrown) this.#noteTime(size);

    // Of plain text only the last line is wanted.
    const limit = this.format === TEXT ? 4096 : MAX_BACKLOG_BYTES;
    if (size - this.#tail.offset > limit) this.#tail.seek(size - limit / 4);

    let hasProgressed = hasGrown && this.format === TEXT;
    for (let reads = 0; reads < READS_PER_POLL && this.#tail.offset < size; reads++) {
      for (const line of this.#tail.read(size) ?? []) hasProgressed = this.#take(line) || hasProgressed;
    }
    return hasProgressed;
  }

  /** Reads the rest, once the writer has gone, and closes the file. */
  async finish(): Promise<void> {
    try {
      for (this.poll(); this.#tail.offset < this.#size; this.poll()) {
        await new Promise((resolve) => setImmediate(resolve));
      }
      this.#take(this.#tail.flush());
    } finally {
      this.#tail.close();
    }
  }

  #take(line: string): boolean {
    let hasProgressed = false;
    for (const event of this.#parse(line)) hasProgressed = this.digest.add(event) || hasProgressed;
    return hasProgressed;
  }

  #noteTime(size: number): void {
    try {
      appendFileSync(timesPath(this.#path), `${size} ${Date.now()}\n`);
    } catch {
      // On a full disk, the timeline does without.
    }
  }
}
