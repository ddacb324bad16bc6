import { messageOf } from "../../core/errors.js";
import type { Outcome, RunReason } from "../../core/runs/outcome.js";
import { clip, oneLine, some } from "../../core/text/words.js";
import type { Folder } from "../../workers/folders/folder.js";
import { GitError } from "../../workers/git/git.js";
import { findRepository } from "../../workers/git/repository.js";
import { pathsOf } from "../../workers/git/status.js";
import { isOnTarget, nameOf, push, type Target } from "../../workers/git/target.js";
import { moveToTip } from "../../workers/worktrees/catch-up.js";
import { commitWork, restoreCommitted } from "../../workers/worktrees/commit.js";
import { type Conflict, unresolved } from "../../workers/worktrees/conflicts.js";
import type { Signature } from "../../workers/worktrees/signature.js";
import { takeOverLinkedWorktree } from "../../workers/worktrees/take-over.js";
import { Worktree } from "../../workers/worktrees/worktree.js";
import { releaseFolder } from "../folders/remove.js";
import { setUp } from "../folders/set-up.js";
import { type Folders, openFolders } from "../folders/start.js";
import type { LiveRun } from "../run/live-run.js";
import { Setback } from "../run/setback.js";
import { shellOf } from "../run/shell.js";
import { landInTurn } from "./queue.js";
import { fetchTip, PUSH_TIMEOUT_MS, shareWork, takeUpOthersWork } from "./remote.js";

/** Gets a task's worktree ready for a run. */
export async function openDesk(run: LiveRun, target: Target, known?: Folders): Promise<Desk> {
  const { project, settings } = run.supervision;
  const found = known?.repository ?? (await findRepository(project.root));
  if (typeof found === "string") throw new Setback("setup_failed", `its work cannot be landed: ${found}`);
  const folders = known ?? (await openFolders(found, settings));

  // git and its hooks belong to the run, and end with it.
  const env = (await run.supervision.children()).mark(run.id);
  const git = found.git.with({ env, signal: run.signal, timeoutMs: settings.verifyTimeoutMs });
  await takeOverLinkedWorktree({ ...found, git }, run.task.id, () => folders.home);
  const desk = new Desk(run, new Worktree({ ...found, git }, run.task.id, target), folders);
  await desk.open();
  return desk;
}

/** A run's use of its task's worktree. Each method says in the run's terms how git failed. */
export class Desk {
  readonly worktree: Worktree;
  /** An earlier run moved the target, and did not live to say so. */
  hasLanded = false;
  readonly #run: LiveRun;

  readonly #folders: Folders;

  constructor(run: LiveRun, worktree: Worktree, folders: Folders) {
    this.#folders = folders;
    this.#run = run;
    this.worktree = worktree;
  }

  open(): Promise<void> {
    return this.#failingAs("setup_failed", async () => {
      const { worktree } = this;
      const { target, repository } = worktree;
      const run = this.#run;
      const tip = await this.tip();

      const landing = run.submission?.landing;
      this.hasLanded = landing !== undefined && (await isOnTarget(repository.git, landing.commit, target));
      if (this.hasLanded)
        return run.note({
          summary: run.submission?.summary,
          result: run.submission?.result,
          commit: landing?.commit,
        });

      await takeUpOthersWork(run, worktree, tip);
      // With its branch gone, the work has to be done again.
      if (run.submission && !this.#hasFinishedWork()) await run.submit(undefined);

      const isNew = !worktree.findFolder();
      const folder = worktree.findFolder() ?? (await worktree.checkOut(this.#folders.home, tip));
      const isAtTip = isNew && worktree.note.head === tip;
      const conflicts = isAtTip ? [] : await moveToTip(worktree, tip, this.#signature().subject);
      run.place = { ...run.place, cwd: folder.cwd, folder };
      run.note({ cwd: run.cwd });

      const setupFailure = await this.#setUp(folder);
      if (setupFailure && !worktree.note.saved) throw new Setback("setup_failed", setupFailure);
      run.workplace = { target: nameOf(target), conflicts, setupFailure };
    });
  }

  /** Commits what was left, and brings it up to the target's tip so that the checks see the two together. */
  commit(): Promise<void> {
    return this.#run.step("land", () =>
      this.#failingAs("commit_failed", async () => {
        await this.#commit();
        await this.catchUp();
      }),
    );
  }

  /** Pushes its finished work so that any host can land it. Returns its commit. */
  async seal(): Promise<string | undefined> {
    await shareWork(this.#run, this.worktree, true);
    return this.worktree.note.saved?.head;
  }

  /** Brings back work that has not landed, so that any host can go on with it. */
  share(): Promise<void> {
    return shareWork(this.#run, this.worktree);
  }

  /** Returns the tip that it has caught up with. */
  async catchUp(): Promise<string> {
    const tip = await this.tip();
    if (tip === this.worktree.note.base) return tip;
    this.#refuseConflicts(await moveToTip(this.worktree, tip, this.#signature().subject));
    await this.#commit();
    const failure = await this.#setUp(this.#folder);
    if (failure) throw new Setback("verify_failed", failure);
    return tip;
  }

  async land(): Promise<Outcome> {
    const commit = await this.#failingAs("land_failed", () => landInTurn(this.#run, this));
    this.#run.note({ commit });
    return this.finish();
  }

  /** Removes the worktree and branch, which hold nothing that the target lacks. */
  async finish(): Promise<Outcome> {
    const { repository, branch, target } = this.worktree;
    const { supervision } = this.#run;
    const git = repository.git.with({ signal: undefined, timeoutMs: PUSH_TIMEOUT_MS });
    if (target.remote) await push(git, { branch, remote: target.remote }, "", "--no-verify");

    const worktree = this.worktree.through(git);
    const warn = (message: string): void => supervision.notice(message, "warning");
    try {
      const folder = worktree.findFolder();
      if (folder) await releaseFolder(folder, supervision.settings.concurrency, warn);
      await worktree.forget();
    } catch (error) {
      warn(`the folder of ${worktree.taskId} could not be cleared: ${messageOf(error)}`);
    }
    return { reason: "succeeded", message: `landed on ${nameOf(target)}`, hasLanded: true };
  }

  tree(): Promise<string> {
    return this.#folder.git.run(["rev-parse", "HEAD^{tree}"]);
  }

  restore(): Promise<void> {
    return restoreCommitted(this.#folder);
  }

  async tip(): Promise<string> {
    const { repository, target } = this.worktree;
    const tip = await fetchTip(this.#run, repository.git, target);
    if (tip) return tip;
    throw new Setback("setup_failed", `the target branch ${nameOf(target)} no longer exists`);
  }

  get #folder(): Folder {
    return this.#run.place.folder as Folder;
  }

  /** Where several hosts work, a branch of the task's name may hold only an earlier attempt. */
  #hasFinishedWork(): boolean {
    const { target, note } = this.worktree;
    const { submission } = this.#run;
    const isAlone = !target.remote && !this.#run.supervision.workspace.isShared;
    return isAlone ? note.base !== undefined : submission?.pushed === (note.seen ?? note.saved?.head);
  }

  async #commit(): Promise<void> {
    this.#refuseConflicts(unresolved(this.worktree, this.#folder));
    const { leftOut } = await commitWork(this.worktree, this.#signature());
    if (leftOut.length > 0)
      this.#run.supervision.notice(
        `${this.#run.task.id}: changes to ${some(leftOut)} are never committed`,
        "warning",
      );
  }

  async #setUp(folder: Folder): Promise<string | undefined> {
    const { supervision } = this.#run;
    const warn = (message: string, subject: string): void => supervision.warnOnce(message, subject);
    const plan = { ...supervision.settings, installed: this.#folders.installed, warn };
    return setUp(folder, plan, await shellOf(this.#run, "setup.log"));
  }

  #refuseConflicts(files: readonly Conflict[]): void {
    if (files.length > 0)
      throw new Setback(
        "conflict",
        `its changes conflict with ${nameOf(this.worktree.target)} in ${some(pathsOf(files), 50)}`,
      );
  }

  #signature(): Signature {
    const { task, id, assignment, submission, facts } = this.#run;
    return {
      taskId: task.id,
      runId: submission?.runId ?? id,
      agent: submission?.agent ?? assignment.agent,
      project: this.worktree.repository.prefix.slice(0, -1),
      subject: this.#run.supervision.settings.commitMessage.replace(
        /\{(title|id)\}/g,
        (_, name) => (name === "title" && oneLine(task.title.replace(/\p{Cc}/gu, " "), 100)) || task.id,
      ),
      body: clip(facts.summary ?? "", 4000).replace(/[^\P{Cc}\n\t]/gu, ""),
    };
  }

  async #failingAs<Result>(reason: RunReason, work: () => Promise<Result>): Promise<Result> {
    try {
      return await work();
    } catch (error) {
      throw error instanceof GitError ? new Setback(reason, error.message) : error;
    }
  }
}
