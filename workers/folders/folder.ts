import { cpSync, existsSync, lstatSync, mkdirSync } from "node:fs";
import { join, resolve } from "node:path";
import { replaceFile, replaceSoon } from "../../core/project/user-file.js";
import { configText, globalConfigFiles } from "../git/config.js";
import { namesIn, readRecord, removeAll, writeIfChanged } from "../git/files.js";
import { hooksAmongFiles } from "../git/git-dir.js";
import type { Repository } from "../git/repository.js";
import { covering, untrackedIn } from "../git/status.js";
import { type Enclosure, type Grant, keptFor } from "../sandbox/enclosure.js";
import { type Installed, isBuildCache, stillInstalled } from "./dependencies.js";
import { Mirror } from "./mirror.js";
import type { Holding } from "./pool.js";

/** Kept beside a folder, where neither git nor an agent's clean-up reaches it. */
export interface FolderNote {
  /** Untracked files of the user's that were copied in. */
  copied?: string[];
  /** What the set-up made. */
  installed?: Installed;
  /** What to run before it is removed, in which of its folders, and with what variables of tx's. */
  teardown?: { command: string; cwd: string; env: Record<string, string | undefined> };
  /** The commit that the user's repository was last given from it. */
  handedBack?: string;
  /** What it was last confined with. Whoever finds it later runs nothing of its own outside that. */
  sandbox?: Grant;
}

export function folderNote(path: string): FolderNote {
  return readRecord<FolderNote>(`${path}.json`) ?? {};
}

export function lastEnclosure(folder: string): Enclosure | undefined {
  const grant = folderNote(folder).sandbox;
  return grant && { folder, grant };
}

/** A place to work or check in: a repository of its own, with dependencies that outlast each use. */
export class Folder extends Mirror {
  readonly holding: Holding;

  constructor(repository: Repository, holding: Holding) {
    const { sandbox = folderNote(holding.path).sandbox } = repository;
    super(repository, holding.path, holding.path, sandbox ?? undefined);
    this.holding = holding;
  }

  /** The project's own folder in it. */
  get cwd(): string {
    return resolve(this.path, this.source.prefix);
  }

  /** For what runs in it, so that even `git config --global` changes nothing of the user's. */
  get environment(): Record<string, string> {
    return this.enclosure ? {} : { GIT_CONFIG_GLOBAL: `${this.path}.gitconfig` };
  }

  get note(): FolderNote {
    return folderNote(this.path);
  }

  /** What was copied in or made by the set-up. None of it is ever committed. */
  get extras(): string[] {
    const { copied = [], installed } = this.note;
    return [...copied, ...Object.keys(installed?.digests ?? {})];
  }

  mark(changes: FolderNote): void {
    const before = this.note;
    const text = JSON.stringify({ ...before, ...changes });
    if (text !== JSON.stringify(before)) {
      // Extras must stay known after a power cut. The rest is not worth waiting for the disk.
      (changes.copied?.length || changes.installed || (changes.sandbox && !before.sandbox)
        ? replaceFile
        : replaceSoon)(`${this.path}.json`, text);
    }
  }

  override async restoreSettings(): Promise<void> {
    await super.restoreSettings();
    const includes = configText(globalConfigFiles().map((file) => ["include.path", file]));
    writeIfChanged(`${this.path}.gitconfig`, includes);

    // An agent's `git clean` takes the hooks that git ignores, and git skips missing ones in silence.
    const hooks = await hooksAmongFiles(this.source);
    for (const path of hooks ? (this.note.copied ?? []).filter(covering([hooks])) : []) {
      const [from, to] = [join(this.source.top, path), this.at(path)];
      if (existsSync(from) && !lstatSync(to, { throwIfNoEntry: false }))
        cpSync(from, to, { verbatimSymlinks: true });
    }
  }

  override async checkOut(commit: string, branch?: string): Promise<void> {
    await super.checkOut(commit, branch);
    mkdirSync(this.at(this.source.prefix), { recursive: true });
    this.mark({ handedBack: commit });
  }

  /** Leaves it with a commit's files and its dependencies, whatever it held before. */
  async checkOutAfresh(commit: string): Promise<void> {
    if (!this.isSound) await this.empty();
    await this.checkOut(commit);
    await this.clear();
  }

  async empty(): Promise<void> {
    await removeAll(this.path);
    await removeAll(`${this.path}.json`);
    // A process that is looking for a free number may have made it first.
    mkdirSync(this.path, { recursive: true });
  }

  /** Removes all that is untracked, but for dependencies that are as the set-up left them. */
  override async clear(): Promise<void> {
    const [installed, untracked] = await Promise.all([
      stillInstalled(this.path, this.note.installed),
      untrackedIn(this.git),
    ]);
    const kept = Object.keys(installed?.digests ?? {});
    const isKept = covering(kept);

    const remove = async (path: string): Promise<void> => {
      const whole = this.at(path);
      if (isKept(path) || isBuildCache(whole)) return;
      if (!kept.some((inner) => inner.startsWith(`${path}/`))) return removeAll(whole);
      for (const name of namesIn(whole)) await remove(`${path}/${name}`);
    };
    // An agent's conversations are its task's alone.
    await removeAll(keptFor(this.path, "state"));
    // The note goes first, so that a crash cannot leave it speaking of what is gone.
    this.mark({ installed, copied: undefined });
    for (const path of untracked) await remove(path.replace(/\/$/, ""));

    for (const path of [this.source.prefix, ...(installed?.emptyFolders ?? [])])
      if (!existsSync(join(this.path, path))) mkdirSync(this.at(path), { recursive: true });
  }

  /** Submodules that were initialised in it have their repositories inside `.git`, which is made anew. */
  get isReusable(): boolean {
    return this.isSound && !existsSync(join(this.gitDir, "modules"));
  }
}
