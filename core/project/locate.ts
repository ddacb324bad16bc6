import { existsSync } from "node:fs";
import { basename, dirname, isAbsolute, join, relative, resolve } from "node:path";
import { inMainCheckout, upwards } from "./checkout.js";
import { isUrl, splitUrl } from "./database-url.js";

/** Where a project keeps its things. All paths are absolute. */
export interface Project {
  root: string;
  /** The `.tx` folder: config, run files and logs. */
  stateDir: string;
  /** A SQLite file, or a PostgreSQL URL without its password. */
  database: string;
  /** A function, so that printing a project cannot show it. */
  password?(): string;
}

/** The project of the given database, else of `TX_DB`, else the nearest one around the directory. */
export function locateProject(database?: string, cwd: string = process.cwd()): Project {
  const given = database || process.env.TX_DB;
  const server = given && isUrl(given) ? splitUrl(given) : undefined;
  const path = given && !server ? resolve(cwd, given) : undefined;
  const isInProject = path && basename(dirname(path)) === ".tx";

  const root = isInProject ? dirname(dirname(path)) : findRoot(resolve(cwd));
  const stateDir = join(root, ".tx");
  const project: Project = { root, stateDir, database: server?.url ?? path ?? join(stateDir, "tasks.db") };
  const password = server?.password;
  return password ? { ...project, password: () => password } : project;
}

/** A path as the store keeps it: relative to `.tx` where that lets the project be moved or shared. */
export function storedPath(project: Project, path: string): string {
  const { stateDir, database } = project;
  const isOwn = isUrl(database) || dirname(database) === stateDir;
  return isOwn && path.startsWith(`${stateDir}/`) ? relative(stateDir, path) : path;
}

/** The file that a stored path names. */
export function realPath(project: Project, stored: string): string {
  if (isAbsolute(stored)) return stored;
  return resolve(stored.startsWith(".tx/") ? project.root : project.stateDir, stored);
}

function findRoot(cwd: string): string {
  const start = inMainCheckout(cwd);
  return upwards(start).find((folder) => existsSync(join(folder, ".tx"))) ?? start;
}
