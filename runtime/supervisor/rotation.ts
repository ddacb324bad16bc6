import {
  appendFileSync,
  closeSync,
  copyFileSync,
  existsSync,
  ftruncateSync,
  openSync,
  readSync,
  renameSync,
  statSync,
} from "node:fs";
import { basename, dirname } from "node:path";
import { tryLock } from "../../workers/processes/lock.js";

// A full log becomes NAME.1, that one NAME.2, and so on. Any of the processes that write it may do this.

const MAX_BYTES = 10 * 1024 * 1024;
const GENERATIONS = 3;

/** Appends to a log that is opened anew for each line. One that crosses a rotation lands in NAME.1, so none is lost. */
export function appendToLog(path: string, line: string, maxBytes = MAX_BYTES): void {
  appendFileSync(path, line);
  whenFull(path, maxBytes, () => makeNewest(path, path));
}

/**
 * Rotates a log that is the stdout of running processes. They cannot open another, so it is copied and emptied.
 * What one of them writes between the last read and the emptying is lost.
 */
export function rotateInPlace(path: string, maxBytes = MAX_BYTES): void {
  whenFull(path, maxBytes, () => {
    // By way of a draft, so that a full disk costs no generation.
    const draft = `${path}.tmp`;
    copyFileSync(path, draft);
    let copied = statSync(draft).size;
    makeNewest(path, draft);

    const [log, chunk] = [openSync(path, "r+"), Buffer.alloc(64 * 1024)];
    try {
      for (let size = 1; size > 0; copied += size) {
        size = readSync(log, chunk, 0, chunk.length, copied);
        if (size > 0) appendFileSync(`${path}.1`, chunk.subarray(0, size));
      }
      ftruncateSync(log);
    } finally {
      closeSync(log);
    }
  });
}

function whenFull(path: string, maxBytes: number, rotate: () => void): void {
  const isFull = (): boolean => (statSync(path, { throwIfNoEntry: false })?.size ?? 0) >= maxBytes;
  if (!isFull()) return;

  // Whoever gives way tries again after its next line.
  const release = tryLock(dirname(path), `rotating-${basename(path).replaceAll(".", "-")}`);
  if (typeof release !== "function") return;
  try {
    if (isFull()) rotate();
  } finally {
    release();
  }
}

function makeNewest(path: string, file: string): void {
  for (let age = GENERATIONS - 1; age > 0; age--)
    if (existsSync(`${path}.${age}`)) renameSync(`${path}.${age}`, `${path}.${age + 1}`);
  renameSync(file, `${path}.1`);
}
