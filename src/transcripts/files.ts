import { closeSync, openSync, readSync, statSync } from "node:fs";

/** A file's size, or 0 if it is not there. */
export function sizeOf(path: string): number {
  return statSync(path, { throwIfNoEntry: false })?.size ?? 0;
}

export interface FileEnd {
  content: string;
  /** Whether the file holds more before this. */
  truncated: boolean;
}

/** The end of a file: at most so many bytes and lines, and nothing from before the offset. */
export function readEnd(path: string, limits: { bytes: number; lines?: number; from?: number }): FileEnd {
  const size = sizeOf(path);
  const start = Math.max(limits.from ?? 0, size - limits.bytes);
  if (start >= size) return { content: "", truncated: false };

  const bytes = Buffer.alloc(size - start);
  const fd = openSync(path, "r");
  try {
    readSync(fd, bytes, 0, bytes.length, start);
  } finally {
    closeSync(fd);
  }

  const whole = bytes.toString("utf8");
  const content = limits.lines
    ? whole
        .split(/(?<=\n)/)
        .slice(-limits.lines)
        .join("")
    : whole;
  return { content, truncated: start > (limits.from ?? 0) || content.length < whole.length };
}
