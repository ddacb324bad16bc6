import { readFileSync, statSync } from "node:fs";
import type { Git } from "./git.js";

/** A line of `git status`. */
export interface FileState {
  /** The state in the index, then that in the working tree. `??` is untracked, and `!!` ignored. */
  state: string;
  /** A folder ends in a slash. One that is untracked is another repository. */
  path: string;
}

/** All that differs from the last commit, with what is untracked or ignored. */
export async function statusOf(git: Git): Promise<FileState[]> {
  const shown = ["--untracked-files=all", "--ignored=matching", "--ignore-submodules=dirty"];
  const entries = await git.list(["status", "--porcelain", "-z", "--no-renames", ...shown]);
  return entries.map((entry) => ({ state: entry.slice(0, 2), path: entry.slice(3) }));
}

export function isUntracked({ state }: FileState): boolean {
  return state === "??" || state === "!!";
}

export function pathsOf(files: ReadonlyArray<{ path: string }>): string[] {
  return files.map(({ path }) => path);
}

/** Makes the test of whether a path is one of these, or is in one of these folders. */
export function covering(paths: Iterable<string>): (path: string) => boolean {
  const known = new Set([...paths].map((path) => path.replace(/\/$/, "")));
  return (path) => path.split("/").some((_, at, parts) => known.has(parts.slice(0, at + 1).join("/")));
}

/** Has git look again at files that it was told to take as unchanged, or to leave out of the checkout. */
export async function clearFlags(git: Git, paths: readonly string[]): Promise<void> {
  for (const flag of paths.length > 0 ? ["--no-assume-unchanged", "--no-skip-worktree"] : [])
    await git.run(["update-index", flag, "-z", "--stdin"], `${paths.join("\0")}\0`);
}

/**
 * False if there is no index, or it plainly has no such file. The usual version of its format can only take
 * a file as unchanged, by the top bit of the two bytes that end in the length of the file's name.
 */
export function mayHaveFlags(index: string, hashBytes: number): boolean {
  const stats = statSync(index, { throwIfNoEntry: false });
  if (!stats?.isFile()) return stats !== undefined;
  const bytes = readFileSync(index);
  if (bytes.length < 12 || bytes.toString("latin1", 0, 8) !== "DIRC\0\0\0\x02") return true;

  const flagsAt = 40 + hashBytes;
  for (let at = 12, left = bytes.readUInt32BE(8); left > 0; left--) {
    const length = at + flagsAt + 2 <= bytes.length ? bytes.readUInt16BE(at + flagsAt) : Infinity;
    if (length >= 0xfff) return true;
    // Each entry is padded with one to eight NULs.
    at += (flagsAt + 2 + length + 8) & ~7;
  }
  return false;
}

/** What git does not track, whether or not it ignores it. A folder stands for all in it, even if it is empty. */
export function untrackedIn(git: Git): Promise<string[]> {
  return git.list(["ls-files", "-z", "--others", "--directory"]);
}
