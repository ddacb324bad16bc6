import { createHash } from "node:crypto";
import { existsSync, lstatSync, readdirSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { setImmediate as breathe } from "node:timers/promises";

/** Where package managers install, inside a project. */
export const PACKAGE_FOLDERS = [
  "node_modules",
  ".venv",
  "venv",
  "vendor",
  "deps",
  "bower_components",
  "Pods",
];

/** What tools write among the packages as they run. */
const CACHE = /^(\.cache|\.tmp|\.vite|\.vite-temp|\.vitest|__pycache__)$/;

/** What a set-up has made in a folder. */
export interface Installed {
  /** Stands for the command and the lock files that it read. Empty while it has not succeeded. */
  fingerprint: string;
  /** Each untracked path that it made, with a digest of its files' names, sizes and times. */
  digests: Record<string, string>;
  /** git reports none of these, and what a task puts in one is its work. */
  emptyFolders?: string[];
  /** While it runs: what differed from the last commit before it began. */
  before?: string[];
}

export async function describeInstall(
  folder: string,
  fingerprint: string,
  paths: readonly string[],
): Promise<Installed> {
  const digests: Installed["digests"] = {};
  for (const path of paths) digests[path] = await digestOf(join(folder, path));
  return { fingerprint, digests };
}

/**
 * What is left of an install once a task or a check has had the folder. If packages were changed, the
 * set-up must run again. A build's output is only dropped: whatever rewrote it can make it again.
 */
export async function stillInstalled(
  folder: string,
  before: Installed | undefined,
): Promise<Installed | undefined> {
  if (!before?.fingerprint) return undefined;
  const paths = Object.keys(before.digests);
  const { digests: now } = await describeInstall(folder, "", paths);
  const changed = paths.filter((path) => now[path] !== before.digests[path] || isBehindLink(folder, path));

  const isOutput = (path: string): boolean =>
    path.endsWith("/") && !packagesIn(path) && paths.some(packagesIn);
  if (!changed.every(isOutput)) return undefined;
  return {
    ...before,
    digests: Object.fromEntries(Object.entries(now).filter(([path]) => !changed.includes(path))),
  };
}

/** Those among some untracked paths or inside them, but for any in a folder that `git status` lists whole. */
export function emptyFoldersIn(
  folder: string,
  paths: readonly string[],
  isListed: (path: string) => boolean,
): string[] {
  return paths.flatMap((path) => {
    if (!path.endsWith("/") || isListed(path) || packagesIn(path)) return [];
    const entries = readdirSync(join(folder, path), { withFileTypes: true });
    const inner = entries.flatMap((entry) => (entry.isDirectory() ? `${path}${entry.name}/` : []));
    return entries.length === 0 ? path : emptyFoldersIn(folder, inner, isListed);
  });
}

/** The name of the folder of packages that a path is, or is in. */
export function packagesIn(path: string): string | undefined {
  return path.split("/").find((part) => PACKAGE_FOLDERS.includes(part));
}

/** Cargo compiles dependencies into the project, and knows by itself what in there is out of date. */
export function isBuildCache(path: string): boolean {
  return basename(path) === "target" && existsSync(join(path, "CACHEDIR.TAG"));
}

/** An agent may have put a link to the user's own files in place of a folder. */
function isBehindLink(folder: string, path: string): boolean {
  const parent = dirname(path);
  if (parent === ".") return false;
  return (
    isBehindLink(folder, parent) ||
    lstatSync(join(folder, parent), { throwIfNoEntry: false })?.isDirectory() !== true
  );
}

async function digestOf(top: string): Promise<string> {
  const hash = createHash("sha1");
  let seen = 0;

  for (const waiting = [top.replace(/\/$/, "")]; waiting.length > 0; ) {
    const path = waiting.pop() as string;
    try {
      const stats = lstatSync(path);
      if (!stats.isDirectory()) hash.update(`${path.slice(top.length)}\0${stats.size} ${stats.mtimeMs}\0`);
      else for (const name of readdirSync(path)) if (!CACHE.test(name)) waiting.push(`${path}/${name}`);
    } catch {
      hash.update(`${path.slice(top.length)}\0unreadable\0`);
    }
    if (++seen % 2000 === 0) await breathe();
  }
  return hash.digest("hex");
}
