import { copyFileSync, cpSync, existsSync, lstatSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { systemCode } from "../../core/errors.js";
import { Folder } from "../folders/folder.js";
import { rootOf } from "../folders/home.js";
import { isIdle, newFolder, processHolder } from "../folders/pool.js";
import { namesIn, readIfThere, readRecord, removeAll } from "../git/files.js";
import type { Git } from "../git/git.js";
import type { Repository } from "../git/repository.js";
import { pathsOf, statusOf } from "../git/status.js";
import { readRef, refOf } from "../git/target.js";
import { carryCommits } from "./catch-up.js";
import { isRebasing, noteConflicts } from "./conflicts.js";
import { saveWork, spanOf } from "./save.js";
import { Worktree } from "./worktree.js";

// In stored format 1, a task's folder is a linked worktree at `.tx/worktrees/NAME`, with a note in
// `NAME.json`. This makes one a folder of today's kind. Each step can be done again after a crash, and the
// note goes last. Whoever is at work has renamed it to `NAME.json@HOLDER`.

interface OldNote {
  taskId: string;
  target: string;
  remote?: string;
  isDisposable: boolean;
  extras: string[];
  base?: string;
  conflicts?: string[];
  seen?: string;
}

export function tasksWithLinkedWorktrees(repository: Repository): string[] {
  return oldNotes(repository).flatMap(({ note }) => note.taskId ?? []);
}

/** No run of the task may be going but the caller's own. */
export async function takeOverLinkedWorktree(
  repository: Repository,
  taskId: string,
  home: () => string,
): Promise<void> {
  for (;;) {
    const found = oldNotes(repository).find(({ note }) => note.taskId === taskId);
    if (!found) return;

    const [, path = "", holder = "idle"] = /^(.+)\.json(?:@([^/]+))?$/.exec(found.path) ?? [];
    const held = `${path}.json@${processHolder()}`;
    if (isIdle({ path, holder }) && tryRename(found.path, held)) {
      await takeOver(repository, path, found.note as OldNote, home()).catch((error: unknown) => {
        renameSync(held, `${path}.json`);
        throw error;
      });
      return rmSync(held);
    }
    await sleep(50);
  }
}

async function takeOver(repository: Repository, old: string, note: OldNote, home: string): Promise<void> {
  const worktree = new Worktree(repository, note.taskId, { branch: note.target, remote: note.remote });
  const holding = worktree.holding ?? newFolder(home, "task", worktree.holder);
  const folder = new Folder(repository, holding);
  const oldGitDir = findOldGitDir(repository, old);

  if (!worktree.findFolder()) {
    const git = repository.git.with({ cwd: old, env: { GIT_DIR: oldGitDir, GIT_WORK_TREE: old } });
    if (note.isDisposable) await removeAll(old);
    if (existsSync(old) && isRebasing(oldGitDir)) await git.attempt(["rebase", "--abort"]);
    if (existsSync(old)) await moveFiles(git, old, holding.path);
    await rebuild(worktree, folder, oldGitDir, note);
  }
  await removeAll(old);
  await removeAll(oldGitDir);
  await saveWork(worktree);
}

async function rebuild(worktree: Worktree, folder: Folder, oldGitDir: string, note: OldNote): Promise<void> {
  const { git } = worktree.repository;
  const tip = await git.run(["rev-parse", refOf(worktree.target)]).catch(() => note.base ?? "");
  const own = await readRef(git, `refs/heads/${worktree.branch}`);
  const at = await git
    .with({ env: { GIT_DIR: oldGitDir } })
    .ask(["rev-parse", "--verify", "--quiet", "HEAD"]);
  const work = await spanOf(git, at ?? own ?? tip, tip, note.base);

  const saved = own
    ? { ...(await spanOf(git, own, tip, note.base)), ref: `refs/heads/${worktree.branch}` }
    : undefined;
  worktree.mark({ saved, seen: note.seen });
  if (namesIn(folder.path).length === 0) return;

  const merging = readIfThere(join(oldGitDir, "MERGE_HEAD")).trim();
  const subject =
    merging && (await git.run(["log", "-1", "--format=%s", "--no-show-signature", work.head, "--"]));
  const span = merging ? { base: merging, head: await carryCommits(worktree, work, merging, subject) } : work;

  await folder.renew(span.head, worktree.branch);
  if (existsSync(join(oldGitDir, "index")))
    copyFileSync(join(oldGitDir, "index"), join(folder.gitDir, "index"));
  else await folder.git.run(["reset", "--quiet"]);
  folder.mark({ copied: note.extras });
  worktree.markReady(folder, span, { conflicts: await conflictsLeft(folder, note) });
}

/** An agent only edits the files in conflict, so git still lists those that it has resolved. */
async function conflictsLeft(folder: Folder, note: OldNote): Promise<Record<string, string>> {
  const listed = await noteConflicts(folder);
  const hadMarkers = (await statusOf(folder.git)).filter(
    ({ state, path }) => /UU|AA/.test(state) && !readIfThere(join(folder.path, path)).includes("\0"),
  );
  const byMarkers = [...(note.conflicts ?? []).filter((path) => !(path in listed)), ...pathsOf(hadMarkers)];
  return { ...listed, ...Object.fromEntries(byMarkers.map((path) => [path, ""])) };
}

async function moveFiles(git: Git, old: string, path: string): Promise<void> {
  const submodules = await git.ask(["submodule", "foreach", "--quiet", "--recursive", "pwd"]);
  // Their repositories are inside the `.git` that is about to go. The innermost are the deepest in there too.
  for (const top of (submodules ?? "").split("\n").filter(Boolean).reverse()) {
    const entry = join(top, ".git");
    if (!lstatSync(entry).isFile()) continue;
    const gitDir = resolve(top, readIfThere(entry).slice("gitdir: ".length).trimEnd());
    writeFileSync(
      join(gitDir, "config"),
      readIfThere(join(gitDir, "config")).replace(/^\tworktree = .*\n/m, ""),
    );
    rmSync(entry);
    cpSync(gitDir, entry, { recursive: true });
  }

  await removeAll(path);
  try {
    renameSync(old, path);
  } catch (error) {
    if (systemCode(error) !== "EXDEV") throw error;
    cpSync(old, path, { recursive: true, verbatimSymlinks: true, preserveTimestamps: true });
    // Gone at a stroke, so that what is left of it is never copied over the whole.
    renameSync(old, `${old}.moved`);
    await removeAll(`${old}.moved`);
  }
}

/** Its link cannot be followed: in a copy of the project, that leads to the original's. */
function findOldGitDir({ commonDir }: Repository, old: string): string {
  const linked = join(commonDir, "worktrees");
  const ending = `/.tx/worktrees/${basename(old)}/.git\n`;
  const homeOf = (name: string): string => readIfThere(join(linked, name, "gitdir"));
  const alike = namesIn(linked).filter((name) => homeOf(name).endsWith(ending));
  return join(
    linked,
    alike.find((name) => homeOf(name) === `${old}/.git\n`) ?? alike[0] ?? `tx-none-${process.pid}`,
  );
}

function oldNotes(repository: Repository): Array<{ path: string; note: Partial<OldNote> }> {
  const parent = join(rootOf(repository), ".tx/worktrees");
  const paths = namesIn(parent).flatMap((name) => (/\.json(@.+)?$/.test(name) ? join(parent, name) : []));
  return paths.map((path) => ({ path, note: readRecord<OldNote>(path) ?? {} }));
}

function tryRename(from: string, to: string): boolean {
  try {
    renameSync(from, to);
    return true;
  } catch {
    return false;
  }
}
