import { existsSync, lstatSync, realpathSync, rmSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { isInside, upwards } from "../../core/project/checkout.js";
import { entriesIn } from "../../transcripts/files.js";
import { GitError } from "../git/git.js";

// tx works on a folder's files from outside, where a link that was made inside leads to the user's own.

/** tx does not go into these, or makes them anew first. */
const LEFT_ALONE = /^(hooks|lfs\/.+|modules\/.+|objects\/(?!info).+)$/;

/** Removes the links, pipes and sockets from a `.git`, so that what tx writes in it stays there. */
export function disarm(gitDir: string): void {
  const walk = (inner: string, kind: { isFile(): boolean; isDirectory(): boolean }): void => {
    if (kind.isFile() || LEFT_ALONE.test(inner)) return;
    const path = join(gitDir, inner);
    if (!kind.isDirectory()) rmSync(path, { force: true });
    else for (const entry of entriesIn(path, refuseUnlessGone)) walk(join(inner, entry.name), entry);
  };
  const top = lstatSync(gitDir, { throwIfNoEntry: false });
  if (top) walk("", top);
}

/** A folder that cannot be listed might still be passed through. */
function refuseUnlessGone(folder: string): void {
  if (existsSync(folder)) throw new GitError(`${folder} cannot be read`);
}

/** Refuses a path whose way leaves a folder. Its last part may be a link, which must then not be followed. */
export function requireWithin(folder: string, path: string): string {
  const nearest = upwards(dirname(path)).find(existsSync) ?? "/";
  if (path === folder || isInside(realpathSync(nearest), folder)) return path;
  throw new GitError(`${relative(folder, path)} is behind a link that leads out of the task's folder`);
}
