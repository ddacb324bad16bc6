import { existsSync, linkSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import { basename, dirname, join, relative } from "node:path";
import { systemCode } from "../../core/errors.js";
import { privateDir } from "../../core/project/checkout.js";
import { replaceFile } from "../../core/project/user-file.js";
import { sha256 } from "../../core/text/hash.js";
import { Folder } from "../folders/folder.js";
import { homesOf, rootOf } from "../folders/home.js";
import { type Holding, holdingsIn, takeFolder, taskHolder } from "../folders/pool.js";
import { namesIn, readRecord, removeAll, stampOf } from "../git/files.js";
import { type Git, GitError } from "../git/git.js";
import type { Span } from "../git/replay.js";
import { isCheckedOutAnywhere, type Repository } from "../git/repository.js";
import { readRef, type Target } from "../git/target.js";
import { deleteTaskRef, setTaskRef } from "../git/task-refs.js";

/** Work that has been brought back to the user's repository. */
export interface Saved extends Span {
  ref: string;
  /** For a snapshot of uncommitted files: its parent and its tree, by which to tell that it is up to date. */
  made?: string;
}

/** Kept in the user's `.git`, so that it moves and is copied with the work that it describes. */
interface Note {
  taskId: string;
  /** Tells apart the projects in one repository. */
  project: string;
  target: string;
  remote?: string;
  /** The folder that holds the work. While this is unset, the task's folder may be made afresh from `saved`. */
  folder?: string;
  /** The commit that the work in the folder started from. */
  base?: string;
  /** Where tx last left the folder's HEAD, and its index. */
  head?: string;
  index?: string;
  saved?: Saved;
  /** Files that were left in conflict. One that has no markers is given with its stamp. */
  conflicts?: Record<string, string>;
  /** The commit of its branch on the remote that was last pushed or taken up. */
  seen?: string;
}

/** One task's work on this machine: a folder to do it in, and a branch that has it after each attempt. */
export class Worktree {
  readonly repository: Repository;
  readonly taskId: string;
  #name: string;
  readonly #target: Target;
  readonly #project: string;

  constructor(repository: Repository, taskId: string, target: Target) {
    const project = projectKey(repository);
    // Imported ids may hold anything.
    const plain = taskId.replace(/[^A-Za-z0-9-]|^-/g, (found) => `_${found.charCodeAt(0).toString(16)}`);
    const name = plain.length > 120 ? `${plain.slice(0, 100)}-${sha256(taskId).slice(0, 12)}` : plain;
    const other = nameApart(name, project);

    const isTaken = (readNote(repository, name)?.project ?? project) !== project;
    this.repository = repository;
    this.taskId = taskId;
    this.#name = isTaken || readNote(repository, other) ? other : name;
    this.#target = target;
    this.#project = project;
  }

  static all(repository: Repository): Worktree[] {
    const names = namesIn(notesOf(repository)).filter((name) => name.endsWith(".json"));
    return names.flatMap((name) => {
      const { taskId, project, target = "", remote } = readNote(repository, basename(name, ".json")) ?? {};
      const isOwn = taskId && project === projectKey(repository);
      return isOwn ? new Worktree(repository, taskId, { branch: target, remote }) : [];
    });
  }

  /** The same worktree, used through another git. */
  through(git: Git): Worktree {
    return new Worktree({ ...this.repository, git }, this.taskId, this.target);
  }

  /** Read afresh, since other objects and processes may stand for the same worktree. */
  get note(): Readonly<Note> {
    const { branch: target, remote } = this.#target;
    return {
      ...readNote(this.repository, this.#name),
      taskId: this.taskId,
      project: this.#project,
      target,
      remote,
    };
  }

  get branch(): string {
    return `tx/${this.#name}`;
  }

  get target(): Target {
    return this.#target;
  }

  get holder(): string {
    return taskHolder(this.#name);
  }

  /** The folder that it has, whether or not that is ready. */
  get holding(): Holding | undefined {
    return holdingsIn(homesOf(this.repository)).find(({ holder }) => holder === this.holder);
  }

  /** The folder that holds its work. */
  findFolder(): Folder | undefined {
    const { folder } = this.note;
    const holding = folder ? this.holding : undefined;
    const isReady = holding && labelOf(holding) === folder && existsSync(holding.path);
    return isReady ? new Folder(this.repository, holding) : undefined;
  }

  /** The same, with its `.git` as tx needs it, whatever an agent has done to that. Its files are not touched. */
  async mendedFolder(): Promise<Folder> {
    const folder = this.findFolder();
    const { head = "" } = this.note;
    if (!folder) throw new GitError("its folder has been removed");

    if (folder.isSound) await folder.restoreSettings();
    // A new repository in its place lacks the history.
    if (folder.isSound && (await folder.holds(head))) return folder;
    rmSync(join(folder.gitDir, "index"), { force: true });
    await folder.renew(head, this.branch);
    await folder.git.run(["reset", "--quiet"]);
    return folder;
  }

  /** Gives it a folder with the work that was saved, or else with the target's tip. */
  async checkOut(home: string, tip: string): Promise<Folder> {
    const saved = (await this.branchTip()) ? this.note.saved : undefined;
    const { base, head } = saved ?? { base: tip, head: tip };
    if (this.note.folder) this.mark({ folder: undefined, conflicts: undefined, saved });
    this.#reserveName();

    const held = this.holding;
    const folder = new Folder(this.repository, held ?? takeFolder(home, "task", this.holder));
    if (!folder.isSound) await folder.empty();
    await folder.checkOut(head, this.branch);
    if (held) await folder.clear();
    this.markReady(folder, { base, head });
    return folder;
  }

  /** Records that the folder holds the work, and where that stands. */
  markReady(folder: Folder, { base, head }: Span, more: Partial<Note> = {}): void {
    const index = stampOf(join(folder.gitDir, "index"));
    this.mark({ ...more, folder: labelOf(folder.holding), base, head, index });
  }

  /** Whether anything but tx has written the folder's index. */
  hasNewIndex({ gitDir }: Folder): boolean {
    return stampOf(join(gitDir, "index")) !== this.note.index;
  }

  /** The commit that its branch has in the user's repository, which a person may have moved. */
  branchTip(): Promise<string | undefined> {
    return readRef(this.repository.git, this.note.saved?.ref ?? `refs/heads/${this.branch}`);
  }

  /** Points its branch at some work, whose commits the user's repository must already have. */
  async keep(work: Omit<Saved, "ref">): Promise<void> {
    const { repository, branch } = this;
    if (work.head === work.base) {
      await this.deleteBranch();
      return this.note.saved && this.mark({ saved: undefined });
    }

    // git cannot have a branch `tx` beside `tx/ID`, nor move one that is checked out. It finds `tx/ID` in both places.
    const isBlocked =
      this.note.saved?.ref === `refs/${branch}` ||
      isCheckedOutAnywhere(repository, branch) ||
      (await readRef(repository.git, "refs/heads/tx")) !== undefined;
    const ref = isBlocked ? `refs/${branch}` : `refs/heads/${branch}`;
    await setTaskRef(repository, ref, work.head);
    this.findFolder()?.mark({ handedBack: work.head });
    this.mark({ saved: { ...work, ref } });
  }

  mark(changes: Partial<Note>): void {
    this.#reserveName();
    replaceFile(this.#path, JSON.stringify({ ...this.note, ...changes }));
  }

  /** The first note decides which project has the plain name. It tells of no work, so need not wait for the disk. */
  #reserveName(): void {
    if (existsSync(this.#path)) return;
    const [draft, text] = [`${this.#path}.${process.pid}.new`, JSON.stringify(this.note)];
    mkdirSync(dirname(draft), { recursive: true });
    writeFileSync(draft, text);
    try {
      linkSync(draft, this.#path);
    } catch (error) {
      if (systemCode(error) === "EEXIST") this.#name = nameApart(this.#name, this.#project);
      replaceFile(this.#path, text);
    } finally {
      rmSync(draft);
    }
  }

  /** Deletes its branch and forgets it, once its folder has been given up. */
  async forget(): Promise<void> {
    await this.deleteBranch();
    await removeAll(this.#path);
  }

  async deleteBranch(): Promise<void> {
    const { repository, branch } = this;
    const refs = [
      `refs/${branch}`,
      ...(isCheckedOutAnywhere(repository, branch) ? [] : [`refs/heads/${branch}`]),
    ];
    for (const ref of refs) if (await readRef(repository.git, ref)) await deleteTaskRef(repository, ref);
  }

  get #path(): string {
    return join(notesOf(this.repository), `${this.#name}.json`);
  }
}

function notesOf({ commonDir }: Repository): string {
  return join(commonDir, "tx/work");
}

function readNote(repository: Repository, name: string): Partial<Note> | undefined {
  return readRecord<Note>(join(notesOf(repository), `${name}.json`));
}

function projectKey(repository: Repository): string {
  return relative(repository.commonDir, privateDir(repository, rootOf(repository)));
}

/** For a task whose id another project in the repository has too. */
function nameApart(name: string, project: string): string {
  return `${name}--${sha256(project).slice(0, 6)}`;
}

/** It names the home too, which a copy of the project does not share. */
function labelOf({ path }: Holding): string {
  return `${basename(dirname(path))}/${basename(path)}`;
}
