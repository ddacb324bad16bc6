import { existsSync } from "node:fs";
import { join } from "node:path";
import type { Folder } from "../folders/folder.js";
import { readIfThere, stampOf } from "../git/files.js";
import type { Worktree } from "./worktree.js";

/** An attribute can make them longer. */
const MARKER = /^(<{7,}|>{7,}) /m;

/** A file in conflict. */
export interface Conflict {
  path: string;
  /** git leaves none in a binary file, nor in one that either side has deleted. */
  hasMarkers: boolean;
}

/** Describes the files that git has left in conflict, for a worktree's note. Staging one makes git forget it. */
export async function noteConflicts(folder: Folder): Promise<Record<string, string>> {
  const paths = await folder.git.list(["diff", "-z", "--name-only", "--diff-filter=U"]);
  const stamped = paths.map((path) => [
    path,
    hasMarkers(folder, path) ? "" : stampOf(join(folder.path, path)),
  ]);
  return Object.fromEntries(stamped);
}

/** Those that still hold markers, or that had none and have been neither written nor deleted since. */
export function unresolved({ note }: Worktree, folder: Folder): Conflict[] {
  return Object.entries(note.conflicts ?? {})
    .filter(([path, stamp]) =>
      stamp ? stampOf(join(folder.path, path)) === stamp : hasMarkers(folder, path),
    )
    .map(([path, stamp]) => ({ path, hasMarkers: !stamp }));
}

export function hasMarkers(folder: Folder, path: string): boolean {
  return MARKER.test(readIfThere(join(folder.path, path)));
}

export function isRebasing(gitDir: string): boolean {
  return ["rebase-merge", "rebase-apply"].some((name) => existsSync(join(gitDir, name)));
}
