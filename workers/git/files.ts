import {
  chmodSync,
  existsSync,
  lstatSync,
  readdirSync,
  readFileSync,
  rmdirSync,
  rmSync,
  statSync,
  unlinkSync,
  writeFileSync,
} from "node:fs";
import { rm } from "node:fs/promises";
import { dirname, join } from "node:path";
import { isFields, tryJson } from "../../core/text/json.js";

// Starting git costs far more than reading one of its files. These answer where the files are
// plain, and otherwise leave the question to git: refs may be packed, symbolic or in a reftable.

/** Only a plain file is read: an agent may have left a pipe or a device in its place. */
export function readIfThere(path: string): string {
  try {
    return statSync(path, { throwIfNoEntry: false })?.isFile() ? readFileSync(path, "utf8") : "";
  } catch {
    return "";
  }
}

/** Writing over a file makes ext4 send it to the disk, which costs far more than reading it first. */
export function writeIfChanged(path: string, text: string): void {
  if (!text || readIfThere(path) !== text) writeFileSync(path, text);
}

/** The commit of a ref that has a file of its own, which overrides any packed one. */
export function looseRef(commonDir: string | undefined, ref: string): string | undefined {
  return commonDir && /^([0-9a-f]{40,64})\n$/.exec(readIfThere(join(commonDir, ref)))?.[1];
}

/** Whether it is plain from the files that there is no such ref. */
export function lacksRef(commonDir: string, ref: string): boolean {
  if (readIfThere(join(commonDir, ref)) || existsSync(join(commonDir, "reftable"))) return false;
  return !readIfThere(join(commonDir, "packed-refs")).includes(` ${ref}\n`);
}

export function isCheckedOut(gitDir: string, branch: string): boolean {
  return readIfThere(join(gitDir, "HEAD")) === `ref: refs/heads/${branch}\n`;
}

/** Changes whenever the file is written. Empty if there is none. */
export function stampOf(path: string): string {
  try {
    const stats = lstatSync(path, { throwIfNoEntry: false });
    return stats ? `${stats.ino} ${stats.size} ${stats.mtimeMs}` : "";
  } catch {
    return "";
  }
}

/** When a file last changed. One that is gone has changed its folder. */
export function changedAt(path: string): number {
  try {
    return lstatSync(path).ctimeMs;
  } catch {
    return changedAt(dirname(path));
  }
}

export function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch {
    return [];
  }
}

export function readRecord<Record extends object>(path: string): Partial<Record> | undefined {
  const found = tryJson(readIfThere(path));
  return isFields(found) ? (found as Partial<Record>) : undefined;
}

/** Removes a file or a folder, even one with read-only folders inside, such as Go's module cache. */
export async function removeAll(path: string): Promise<void> {
  if (removeSmall(path)) return;
  if (!lstatSync(path, { throwIfNoEntry: false })?.isDirectory()) return rmSync(path, { force: true });
  const remove = (): Promise<void> => rm(path, { recursive: true, force: true, maxRetries: 3 });
  await remove().catch(() => {
    makeWritable(path);
    return remove();
  });
}

/** Most hold a few files, which go sooner here than through the thread pool. Returns whether it is gone. */
function removeSmall(path: string, allowance = { names: 32 }): boolean {
  try {
    const stats = lstatSync(path, { throwIfNoEntry: false });
    if (!stats?.isDirectory()) {
      if (stats) unlinkSync(path);
      return true;
    }
    const names = readdirSync(path);
    allowance.names -= names.length;
    if (allowance.names < 0 || !names.every((name) => removeSmall(join(path, name), allowance))) return false;
    rmdirSync(path);
    return true;
  } catch {
    return false;
  }
}

function makeWritable(path: string): void {
  if (!lstatSync(path, { throwIfNoEntry: false })?.isDirectory()) return;
  try {
    chmodSync(path, 0o700);
  } catch {
    // It is another user's, which the removal will report.
  }
  for (const name of namesIn(path)) makeWritable(join(path, name));
}
