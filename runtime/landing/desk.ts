import { messageOf } from "../../core/errors.js";
import { ensureStateDir } from "../../core/project/state-dir.js";
import type { Outcome, RunReason } from "../../core/runs/outcome.js";
import { clip, oneLine, some } from "../../core/text/words.js";
import { catchUp, resumeWorktree } from "../../workers/git/catch-up.js";
import { commitWork, restoreCommitted } from "../../workers/git/commit.js";
import { copyExtras } from "../../workers/git/copy.js";
import { GitError } from "../../workers/git/git.js";
import { ownCommits, type Signature } from "../../workers/git/history.js";
import { findBranch, findRepository, type Repository } from "../../workers/git/repository.js";
import { isOnTarget, nameOf, push, type Target } from "../../workers/git/target.js";
import { Worktree } from "../../workers/git/worktree.js";
import type { LiveRun } from "../run/live-run.js";
import { Setback } from "../run/setback.js";
import { runShell } from "../run/shell.js";
import { landInTurn } from "./queue.js";
import { fetchTip, PUSH_TIMEOUT_MS, shareWork, takeUpPushedWork } from "./remote.js";

/** Gets a task's worktree ready for a run. */
export async function openDesk(run: LiveRun, target: Target, known?: Repository): Promise<Desk> {
  const { project, settings } = run.supervision;
  const found = known ?? (await findRepository(project.root));
  if (typeof found === "string") throw new Setback("setup_failed", `its work cannot be landed: ${found}`);

  // git and its hooks belong to the run, and end with it.
  const env = (await run.supervision.brood()).mark(run.id);
  const git = found.git.with({ env, signal: run.signal, timeoutMs: settings.verifyTimeoutMs });
  const desk = new Desk(
    run,
    new Worktree({ ...found, git }, ensureStateDir(project, "worktrees"), run.task.id, target),
  );
  await desk.open();
  return desk;
}

/** A run's use of its task's worktree. Each method says in the run's terms how git failed. */
export class Desk {
  readonly worktree: Worktree;
  /** An earlier run moved the target, and did not live to say so. */
  hasLanded = false;
  readonly #run: LiveRun;

  constructor(run: LiveRun, worktree: Worktree) {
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

      await takeUpPushedWork(run, worktree, this.#signature());
      // With its branch gone, the work has to be done again.
      if (run.submission && !(await this.#hasFinishedWork())) await run.submit(undefined);
      if (!run.submission) worktree.mark({ finishedBy: undefined, isPushed: undefined });

      run.cwd = worktree.cwd;
      run.note({ cwd: run.cwd });
      if (await worktree.ensure()) await this.#furnish();
      run.workplace = {
        target: nameOf(target),
        conflicts: await resumeWorktree(worktree, tip, this.#signature()),
      };
    });
  }

  /** Commits what was left, and brings it up to the target's tip so that the checks see the two together. */
  commit(): Promise<void> {
    return this.#run.step("land", () =>
      this.#failingAs("commit_failed", async () => {
        const conflicts = this.#run.workplace?.conflicts ?? [];
        // Only an agent can resolve a conflict, and finished work has had none since it arose.
        this.#refuseConflicts(this.#run.submission ? conflicts : this.worktree.unresolved());

        const leftOut = await commitWork(this.worktree, this.#signature());
        if (leftOut.length > 0)
          this.#run.supervision.notice(
            `${this.#run.task.id}: changes to ${some(leftOut)} are never committed`,
            "warning",
          );
        // Catching up begins with its commits, which can be read meanwhile.
        await Promise.all([restoreCommitted(this.worktree), ownCommits(this.worktree)]);
        await this.catchUp();
      }),
    );
  }

  /** Marks its work as finished, and pushes it so that any host can land it. Returns the commit if it did. */
  seal(): Promise<string | undefined> {
    this.worktree.mark({ finishedBy: this.#run.id });
    return shareWork(this.#run, this.worktree, this.#signature(), true);
  }

  /** Pushes work that has not landed, so that any host can go on with it. */
  async share(): Promise<void> {
    if (!this.#run.submission) await shareWork(this.#run, this.worktree, this.#signature(), false);
  }

  /** Returns the tip that it has caught up with. */
  async catchUp(): Promise<string> {
    const tip = await this.tip();
    this.#refuseConflicts(await catchUp(this.worktree, tip, this.#signature()));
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

    await this.worktree
      .through(git)
      .remove()
      .catch((error: unknown) =>
        supervision.notice(`${this.worktree.path} could not be removed: ${messageOf(error)}`, "warning"),
      );
    return { reason: "succeeded", message: `landed on ${nameOf(target)}`, hasLanded: true };
  }

  tree(): Promise<string> {
    return this.worktree.git.run(["rev-parse", "HEAD^{tree}"]);
  }

  restore(): Promise<void> {
    return restoreCommitted(this.worktree);
  }

  async tip(): Promise<string> {
    const { repository, target } = this.worktree;
    const tip = await fetchTip(this.#run, repository.git, target);
    if (tip) return tip;
    throw new Setback("setup_failed", `the target branch ${nameOf(target)} no longer exists`);
  }

  /** Where several hosts work, a branch of the task's name may hold only an earlier attempt. */
  async #hasFinishedWork(): Promise<boolean> {
    const { repository, branch, target, finishedBy } = this.worktree;
    const isAlone = !target.remote && !this.#run.supervision.workspace.isShared;
    return (
      (isAlone || finishedBy === this.#run.submission?.runId) && !!(await findBranch(repository.git, branch))
    );
  }

  async #furnish(): Promise<void> {
    const { worktree } = this;
    const { copy = [], setup } = this.#run.supervision.settings;
    const extras = await copyExtras(worktree, copy);

    if (setup) {
      const failure = await runShell(this.#run, setup, "setup.log");
      if (failure)
        throw new Setback("setup_failed", `the setup command \`${oneLine(setup, 200)}\` ${failure}`);
      const changes = await worktree.changes();
      extras.push(...changes.filter(({ state }) => state === "??").map(({ path }) => path));
      // What it did to tracked files, such as a lock file, is not the task's work either.
      await worktree.git.runOn(
        ["checkout", "--quiet", "HEAD"],
        changes.filter(({ state }) => /^ [MD]$/.test(state)).map(({ path }) => path),
      );
    }
    worktree.markReady([...new Set(extras)]);
  }

  #refuseConflicts(files: readonly string[]): void {
    if (files.length > 0)
      throw new Setback(
        "conflict",
        `its changes conflict with ${nameOf(this.worktree.target)} in ${some(files, 50)}`,
      );
  }

  #signature(): Signature {
    const { task, id, assignment, submission, facts } = this.#run;
    return {
      taskId: task.id,
      runId: submission?.runId ?? id,
      agent: submission?.agent ?? assignment.agent,
      subject: oneLine(task.title.replace(/\p{Cc}/gu, " "), 100) || task.id,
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
