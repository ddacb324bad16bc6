import { type Dirent, existsSync, lstatSync, readdirSync, realpathSync, rmSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { isInside, upwards } from "../../core/project/checkout.js";
import { GitError } from "../git/git.js";

// tx works on a folder's files from outside, where a link that was made inside leads to the user's own.

/** tx does not go into these, or makes them anew first. */
const LEFT_ALONE = /^(hooks|lfs\/.+|modules\/.+|objects\/(?!info).+)$/;

/** Removes the links, pipes and sockets from a `.git`, so that what tx writes in it stays there. */
export function disarm(gitDir: string): void {
  const walk = (path: string, kind: { isFile(): boolean; isDirectory(): boolean }): void => {
    if (kind.isFile() || LEFT_ALONE.test(relative(gitDir, path))) return;
    if (!kind.isDirectory()) rmSync(path, { force: true });
    else for (const entry of entriesOf(path)) walk(join(path, entry.name), entry);
  };
  const top = lstatSync(gitDir, { throwIfNoEntry: false });
  if (top) walk(gitDir, top);
}

function entriesOf(directory: string): Dirent[] {
  try {
    return readdirSync(directory, { withFileTypes: true });
  } catch {
    // One that cannot be listed might still be passed through.
    if (existsSync(directory)) throw new GitError(`${directory} cannot be read`);
    return [];
  }
}

/** Refuses a path whose way leaves a folder. Its last part may be a link, which must then not be followed. */
export function requireWithin(folder: string, path: string): string {
  const nearest = upwards(dirname(path)).find(existsSync) ?? "/";
  if (path === folder || isInside(realpathSync(nearest), folder)) return path;
  throw new GitError(`${relative(folder, path)} is behind a link that leads out of the task's folder`);
}
