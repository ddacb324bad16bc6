import { fstatSync, writeSync } from "node:fs";
import { systemCode } from "../../core/errors.js";

export const STDOUT = 1;
export const STDERR = 2;
export type Stream = typeof STDOUT | typeof STDERR;

/** Writes it all before returning. `process.stdout` is avoided because it takes milliseconds to set up. */
export function write(stream: Stream, data: string | Uint8Array): void {
  const bytes = typeof data === "string" ? Buffer.from(data) : data;

  for (let written = 0; written < bytes.length; ) {
    try {
      written += writeSync(stream, bytes, written);
    } catch (error) {
      const code = systemCode(error);
      // The reader has seen enough, as `head` does. Whatever was to be changed has been.
      if (code === "EPIPE" || code === "EIO" || code === "ECONNRESET") process.exit();
      if (code !== "EAGAIN") throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1);
    }
  }
}

const terminals = new Map<Stream, NodeJS.WriteStream | undefined>();

/** The terminal behind a stream, if there is one. */
export function terminalOf(stream: Stream): NodeJS.WriteStream | undefined {
  if (!terminals.has(stream)) {
    const found = fstatSync(stream).isCharacterDevice()
      ? process[stream === STDOUT ? "stdout" : "stderr"]
      : undefined;
    terminals.set(stream, found?.isTTY ? found : undefined);
  }
  return terminals.get(stream);
}

export function hasColour(stream: Stream): boolean {
  return !process.env.NO_COLOR && process.env.TERM !== "dumb" && terminalOf(stream) !== undefined;
}
