import { existsSync, mkdirSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { replaceFile, replaceSoon } from "../../core/project/user-file.js";
import { namesIn, readRecord, removeAll } from "../git/files.js";
import type { Repository } from "../git/repository.js";
import { covering, isUntracked, statusOf } from "../git/status.js";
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
}

export function folderNote(path: string): FolderNote {
  return readRecord<FolderNote>(`${path}.json`) ?? {};
}

/** A place to work or check in: a repository of its own, with dependencies that outlast each use. */
export class Folder extends Mirror {
  readonly holding: Holding;

  constructor(repository: Repository, holding: Holding) {
    super(repository, holding.path);
    this.holding = holding;
  }

  /** The project's own folder in it. */
  get cwd(): string {
    return resolve(this.path, this.source.prefix);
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
      (changes.copied?.length || changes.installed ? replaceFile : replaceSoon)(`${this.path}.json`, text);
    }
  }

  override async checkOut(commit: string, branch?: string): Promise<void> {
    await super.checkOut(commit, branch);
    mkdirSync(this.cwd, { recursive: true });
    this.mark({ handedBack: commit });
  }

  override async handBack(commit: string, ref: string): Promise<void> {
    await super.handBack(commit, ref);
    this.mark({ handedBack: commit });
  }

  async empty(): Promise<void> {
    await removeAll(this.path);
    await removeAll(`${this.path}.json`);
    mkdirSync(this.path);
  }

  /** Removes all that is untracked, but for dependencies that are as the set-up left them. */
  async clear(): Promise<void> {
    const installed = await stillInstalled(this.path, this.note.installed);
    const kept = Object.keys(installed?.digests ?? {});
    const isKept = covering(kept);
    const others = (await statusOf(this.git)).filter(isUntracked).map(({ path }) => path);

    // The note goes first, so that a crash cannot leave it speaking of what is gone.
    this.mark({ installed, copied: undefined });
    for (const path of others) {
      const holdsKept = path.endsWith("/") && kept.some((inner) => inner.startsWith(path));
      if (!isKept(path) && !holdsKept && !isBuildCache(join(this.path, path))) await this.#remove(path);
    }
  }

  /** Submodules that were initialised in it have their repositories inside `.git`, which is made anew. */
  get isReusable(): boolean {
    return this.isSound && !existsSync(join(this.gitDir, "modules"));
  }

  /** Removes the folders that this leaves empty too, which git would not report. */
  async #remove(path: string): Promise<void> {
    await removeAll(join(this.path, path));
    for (
      let inner = dirname(path);
      inner !== "." && namesIn(join(this.path, inner)).length === 0;
      inner = dirname(inner)
    )
      if (join(this.path, inner) !== this.cwd) await removeAll(join(this.path, inner));
  }
}
