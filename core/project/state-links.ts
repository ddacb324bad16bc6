import {
  appendFileSync,
  existsSync,
  linkSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { dirname, join, relative } from "node:path";
import { findGitDirs, type GitDirs, privateDir } from "./checkout.js";
import type { Project } from "./locate.js";
import { ensureStateDir, INTACT_FILE, LOCAL_STATE } from "./state-dir.js";

// `git clean -fdx` deletes whatever git does not track. So the database has a second name, a hard link
// inside `.git`, and the runs' files and the logs lie in what git takes for other repositories.

/** The database comes last, so that whoever finds it there finds its log too. */
const FILES = ["config.toml", "tasks.db-wal", "tasks.db-shm", "tasks.db"];
/** A running swarm needs the `tx` in `bin`. `runs` comes last, since finding its `.git` means that all are kept. */
const FOLDERS = ["bin", "logs", "runs"];

/** Hard links to a project's own state, inside `.git`. */
export class StateLinks {
  readonly #project: Project;
  readonly #dirs: GitDirs;
  readonly #folder: string;

  /** There is none outside git. */
  static of(project: Project): StateLinks | undefined {
    const dirs = findGitDirs(project.root);
    return dirs && new StateLinks(project, dirs);
  }

  private constructor(project: Project, dirs: GitDirs) {
    this.#project = project;
    this.#dirs = dirs;
    this.#folder = join(privateDir(dirs, project.root), "spare");
  }

  /** Whether the database is gone from `.tx`, and can be brought back. */
  get isNeeded(): boolean {
    return !existsSync(this.#own("tasks.db")) && existsSync(join(this.#folder, "tasks.db"));
  }

  /** Databases that were deleted, and that a new one has since replaced. */
  get earlier(): string[] {
    const parent = dirname(this.#folder);
    const names = existsSync(parent) ? readdirSync(parent).filter((name) => name.startsWith("spare-")) : [];
    return names.map((name) => join(parent, name, "tasks.db"));
  }

  /** Brings the links up to date. A file system without hard links goes without. */
  keep(): void {
    try {
      if (this.#wasCleaned) this.#bringBack();
      if (!existsSync(this.#own(INTACT_FILE))) this.#protect();
      if (this.isNeeded) return;
      for (const name of FILES) relink(this.#own(name), join(this.#folder, name));
    } catch {
      // Nothing else depends on it.
    }
  }

  restoreIfCleaned(): void {
    if (this.#wasCleaned) this.restore();
  }

  restore(): void {
    this.#bringBack();
    this.keep();
  }

  /** Call it before a new database is made, which would take the old one's link. */
  setAside(): void {
    try {
      if (this.isNeeded) renameSync(this.#folder, `${this.#folder}-${Date.now()}`);
    } catch {
      // Another process has just done so.
    }
  }

  /** A clean leaves `runs` and little else. A person who deletes the database, or all of `.tx`, does otherwise. */
  get #wasCleaned(): boolean {
    return !existsSync(this.#own(INTACT_FILE)) && existsSync(this.#own("runs/.git"));
  }

  /** They are the very same files, so a swarm that has them open carries on. */
  #bringBack(): void {
    ensureStateDir(this.#project);
    for (const name of this.isNeeded ? FILES : ["config.toml"])
      if (!existsSync(this.#own(name))) relink(join(this.#folder, name), this.#own(name));
  }

  #protect(): void {
    // `.tx/.gitignore` is committed, so a branch from before it has none.
    const place = relative(this.#dirs.top, this.#project.stateDir).replace(/[[\]*?\\]/g, "\\$&");
    const exclude = join(this.#dirs.commonDir, "info/exclude");
    const present = existsSync(exclude) ? readFileSync(exclude, "utf8").split("\n") : [];
    const missing = LOCAL_STATE.map((name) => `/${place}/${name.replace(/^\//, "")}`).filter(
      (line) => !present.includes(line),
    );
    if (!existsSync(join(this.#dirs.gitDir, "HEAD"))) return;
    mkdirSync(dirname(exclude), { recursive: true });
    if (missing.length > 0)
      appendFileSync(exclude, `\n# What tx keeps for this machine alone.\n${missing.join("\n")}\n`);

    for (const folder of FOLDERS.map((name) => ensureStateDir(this.#project, name))) {
      for (const name of ["objects", "refs"]) mkdirSync(join(folder, ".git", name), { recursive: true });
      writeFileSync(join(folder, ".git/HEAD"), "ref: refs/heads/none\n");
    }
    writeFileSync(this.#own(INTACT_FILE), "When this is gone, tx puts back what `git clean` took.\n");
  }

  #own(name: string): string {
    return join(this.#project.stateDir, name);
  }
}

/** Makes a path another name of a file, or removes it if there is no such file. */
function relink(file: string, path: string): void {
  const [wanted, found] = [file, path].map((name) => statSync(name, { throwIfNoEntry: false })?.ino);
  if (wanted === undefined && found !== undefined) rmSync(path, { force: true });
  if (wanted === undefined || wanted === found) return;

  const draft = `${path}.${process.pid}.tmp`;
  mkdirSync(dirname(path), { recursive: true });
  linkSync(file, draft);
  renameSync(draft, path);
  // Renaming does nothing if another process has just made the same link.
  rmSync(draft, { force: true });
}
