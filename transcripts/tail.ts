import { isAscii } from "node:buffer";
import { closeSync, fstatSync, openSync, readSync } from "node:fs";

/** A longer line is given as its first bytes, marked as cut. */
export const MAX_LINE_BYTES = 4 * 1024 * 1024;
const KEPT_OF_LONG_LINE = 1024;
const NEWLINE = 0x0a;

// Reads are synchronous, so one buffer serves every tail. V8 is much slower to make longer strings.
const chunk = Buffer.allocUnsafe(64 * 1024);

/** Reads the lines that a file gains, each byte once, in bounded memory. */
export class Tail {
  readonly #fd: number;
  #offset: number;
  #partial: Buffer[] = [];
  #partialBytes = 0;

  constructor(path: string, offset = 0) {
    this.#fd = openSync(path, "r");
    this.#offset = offset;
  }

  /** How far it has read. */
  get offset(): number {
    return this.#offset;
  }

  get size(): number {
    return fstatSync(this.#fd).size;
  }

  /** The lines completed by one more read, up to the offset given, or null when there is nothing new. */
  read(until = Infinity): string[] | null {
    const length = readSync(this.#fd, chunk, 0, Math.min(chunk.length, until - this.#offset), this.#offset);
    if (length === 0) return null;
    this.#offset += length;

    const bytes = chunk.subarray(0, length);
    const first = bytes.indexOf(NEWLINE);
    if (first === -1) {
      this.#hold(bytes);
      return [];
    }

    const last = bytes.lastIndexOf(NEWLINE);
    const lines = bytes.toString(isAscii(bytes) ? "latin1" : "utf8", first, last).split("\n");
    this.#hold(bytes.subarray(0, first));
    lines[0] = this.flush();
    this.#hold(bytes.subarray(last + 1));
    return lines;
  }

  /** Takes the last line, which has no newline yet. */
  flush(): string {
    const line = Buffer.concat(this.#partial).toString("utf8");
    const cut = this.#partialBytes > MAX_LINE_BYTES ? `… [a line of ${this.#partialBytes} bytes]` : "";
    this.#partial = [];
    this.#partialBytes = 0;
    return line + cut;
  }

  /** Goes on from another place, which may be in the middle of a line. */
  seek(offset: number): void {
    this.flush();
    this.#offset = offset;
  }

  close(): void {
    closeSync(this.#fd);
  }

  #hold(bytes: Buffer): void {
    const wasWithinLimit = this.#partialBytes <= MAX_LINE_BYTES;
    this.#partialBytes += bytes.length;
    if (!wasWithinLimit || bytes.length === 0) return;

    this.#partial.push(Buffer.from(bytes));
    if (this.#partialBytes > MAX_LINE_BYTES)
      this.#partial = [Buffer.concat(this.#partial, KEPT_OF_LONG_LINE)];
  }
}
