import { closeSync, type Dirent, openSync, readdirSync, readSync, statSync } from "node:fs";
import { join } from "node:path";
import { plainLines, tellingLines } from "../core/text/causes.js";

const SEARCHED_BYTES = 2 * 1024 * 1024;
const MOST_TELLING = 10;

/** A file's size, or 0 if it is not there. */
export function sizeOf(path: string): number {
  return statSync(path, { throwIfNoEntry: false })?.size ?? 0;
}

/** @internal What a folder holds, or nothing if it cannot be listed. */
export function entriesIn(folder: string, onFailure?: (folder: string) => void): Dirent[] {
  try {
    return readdirSync(folder, { withFileTypes: true });
  } catch {
    onFailure?.(folder);
    return [];
  }
}

export function foldersIn(parent: string): string[] {
  return entriesIn(parent).flatMap((entry) => (entry.isDirectory() ? join(parent, entry.name) : []));
}

export function filesIn(parent: string): string[] {
  return entriesIn(parent).flatMap((entry) => (entry.isFile() ? join(parent, entry.name) : []));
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

/** The end of a failed program's output, below any earlier lines that tell the cause. */
export function readExcerpt(path: string, limits: { bytes: number; lines: number; from: number }): string {
  const { content, truncated } = readEnd(path, limits);
  const whole = truncated ? readEnd(path, { bytes: SEARCHED_BYTES, from: limits.from }).content : content;
  const earlier = tellingLines(whole, MOST_TELLING).filter((line) => !plainLines(content).includes(line));
  return (earlier.length > 0 ? `${earlier.join("\n")}\n…\n${content}` : content).trim();
}

/** Where the line that holds an offset begins. Past the limit, the line is taken to begin there. */
export function lineStart(path: string, offset: number, limit: number): number {
  const chunk = Buffer.allocUnsafe(64 * 1024);
  const fd = openSync(path, "r");
  try {
    for (let end = offset; end > Math.max(0, offset - limit); end -= chunk.length) {
      const start = Math.max(0, end - chunk.length);
      const newline = chunk.subarray(0, readSync(fd, chunk, 0, end - start, start)).lastIndexOf("\n");
      if (newline !== -1) return start + newline + 1;
    }
    return Math.max(0, offset - limit);
  } finally {
    closeSync(fd);
  }
}
