import { existsSync, readFileSync, statSync } from "node:fs";
import { basename, dirname, join, relative, resolve } from "node:path";

// Where git keeps a checkout's things. It is read from git's files, because every command needs it.

/** In the `.git` of a folder that tx made. It holds the top of the checkout that the folder is for. */
export const ORIGIN_FILE = "tx-checkout";

export interface GitDirs {
  top: string;
  gitDir: string;
  /** What all the repository's linked worktrees share. */
  commonDir: string;
}

export function findGitDirs(cwd: string): GitDirs | undefined {
  const top = upwards(cwd).find((folder) => existsSync(join(folder, ".git")));
  if (!top) return undefined;

  const entry = join(top, ".git");
  const gitDir = statSync(entry).isFile() ? resolve(top, lineOf(entry).replace(/^gitdir: */, "")) : entry;
  return { top, gitDir, commonDir: resolve(gitDir, lineOf(join(gitDir, "commondir"))) };
}

/** From a task's folder or a linked worktree, the same place in the checkout that it belongs to. */
export function inMainCheckout(cwd: string): string {
  const dirs = findGitDirs(cwd);
  if (!dirs) return cwd;

  const { top, gitDir, commonDir } = dirs;
  const isLinked = gitDir !== commonDir && basename(commonDir) === ".git";
  const main = lineOf(join(gitDir, ORIGIN_FILE)) || (isLinked && dirname(commonDir));
  return main ? join(main, relative(top, cwd)) : cwd;
}

/** A project's own place inside `.git`, which moves with the project and which no git command clears. */
export function privateDir({ top, gitDir }: GitDirs, root: string): string {
  const inner = relative(top, root);
  return join(gitDir, "tx", inner ? `project-${encodeURIComponent(inner)}` : "project");
}

export function upwards(folder: string): string[] {
  const parent = dirname(folder);
  return parent === folder ? [folder] : [folder, ...upwards(parent)];
}

export function isInside(path: string, folder: string): boolean {
  return path === folder || path.startsWith(`${folder}/`);
}

function lineOf(path: string): string {
  return existsSync(path) ? readFileSync(path, "utf8").replace(/\r?\n$/, "") : "";
}
