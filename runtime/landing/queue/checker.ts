import { appendFileSync, createReadStream, existsSync, rmSync } from "node:fs";
import { join } from "node:path";
import { newId } from "../../../core/ids.js";
import { ensureStateDir } from "../../../core/project/state-dir.js";
import { count, oneLine } from "../../../core/text/words.js";
import { Folder } from "../../../workers/folders/folder.js";
import { passOn, processHolder, takeFolder } from "../../../workers/folders/pool.js";
import { GitError } from "../../../workers/git/git.js";
import { takeSlot } from "../../../workers/slots.js";
import { restoreCommitted } from "../../../workers/worktrees/commit.js";
import { removeFolder } from "../../folders/remove.js";
import { setUp, setupPlan } from "../../folders/set-up.js";
import type { Folders } from "../../folders/start.js";
import { enclosureOf } from "../../run/enclose.js";
import { environmentOf } from "../../run/supervise.js";
import type { Shell } from "../../supervisor/script.js";
import type { Supervision } from "../../supervisor/supervision.js";
import { runCheck } from "../check.js";
import { changesLockFile, describe, type Member, subjectOf } from "./member.js";
import type { Failure } from "./plan.js";

/** Stands for the set-up where a failure names its check. */
export const SET_UP = "the set-up";
const NAMES_ITS_TASK = /\bTX_(TASK_|RUN_ID|ATTEMPT|PROMPT_FILE)/;
const MAX_REMEMBERED = 10_000;

/** A commit to check, for some changes. */
export interface Request {
  commit: string;
  members: readonly Member[];
  /** The commit is the bare tip, and only this is to be run, as it was for the one member. */
  bareCheck?: string;
  signal: AbortSignal;
}

interface Job {
  command: string;
  /** Whose variables it is given. */
  member: Member;
  isShared: boolean;
  /** The same for jobs that would do the same. */
  key: string;
}

/** Runs checks on commits, each in a clean folder that has only its dependencies besides. */
export class Checker {
  readonly #supervision: Supervision;
  readonly #folders: Folders;
  /** Each tree and job that has passed. */
  readonly #passed = new Set<string>();
  #isGuessWrong = false;

  constructor(supervision: Supervision, folders: Folders) {
    this.#supervision = supervision;
    this.#folders = folders;
  }

  /** Returns the first failure. Throws if it is aborted. */
  async check(request: Request): Promise<Failure | undefined> {
    const { commit, members, bareCheck } = request;
    const tree = await this.#folders.repository.git.treeOf(commit);
    const due = this.#jobsOf(members).filter((job) =>
      bareCheck ? job.command === bareCheck : !this.#hasPassed(tree, job),
    );
    if (due.length === 0 && !bareCheck) return undefined;

    try {
      return await this.#checkInFolder(request, tree, due);
    } catch (error) {
      if (error instanceof GitError) return { check: SET_UP, isShared: true, message: error.message };
      throw error;
    }
  }

  /** Each change's own check comes before those that all have. */
  #jobsOf(members: readonly Member[]): Job[] {
    const jobs = members.flatMap((member) =>
      member.checks.map((command) => {
        const isForOne = NAMES_ITS_TASK.test(command);
        const isShared =
          !isForOne && [member.change.swarm_check, this.#supervision.settings.verify].includes(command);
        return { command, member, isShared, key: isForOne ? `${member.run.task.id} ${command}` : command };
      }),
    );
    const distinct = [...new Map(jobs.map((job) => [job.key, job])).values()];
    return distinct.sort((left, right) => Number(left.isShared) - Number(right.isShared));
  }

  #hasPassed(tree: string, { key, command, member: { change } }: Job): boolean {
    return (
      this.#passed.has(`${tree} ${key}`) ||
      (change.checked_tree === tree && JSON.parse(change.checks).includes(command))
    );
  }

  /**
   * Where a guessed set-up fails, the user's own packages stand in. They are the wrong ones for a change to a
   * lock file, so that must install, unless the guess fails without it too.
   */
  async #setUp(folder: Folder, request: Request, shell: Shell): Promise<string | undefined> {
    const plan = setupPlan(this.#supervision, this.#folders);
    const changer = request.members.find(changesLockFile);
    if (!changer || request.bareCheck || plan.setup !== undefined || this.#isGuessWrong)
      return setUp(folder, plan, shell);

    const failure = await setUp(folder, { ...plan, mustInstall: true }, shell);
    if (!failure) return undefined;
    await folder.checkOut(changer.span.base);
    this.#isGuessWrong = (await setUp(folder, { ...plan, mustInstall: true }, shell)) !== undefined;
    if (!this.#isGuessWrong) return failure;
    await cleanCheckOut(folder, request);
    return setUp(folder, plan, shell);
  }

  async #checkInFolder(request: Request, tree: string, jobs: readonly Job[]): Promise<Failure | undefined> {
    const supervision = this.#supervision;
    const { members, bareCheck, signal } = request;
    const { repository, home } = this.#folders;
    const [owner, children, slot] = [newId("check"), await supervision.children(), await takeSlot()];
    const timeoutMs = supervision.settings.verifyTimeoutMs;
    const git = repository.git.with({ env: children.mark(owner), timeoutMs });
    const folder = new Folder({ ...repository, git }, takeFolder(home, "check", processHolder()));

    const place = { cwd: folder.cwd, folder, slot };
    const log = join(ensureStateDir(supervision.project, "logs"), `${owner}.log`);
    const company = bareCheck
      ? " on the bare target"
      : members.length > 1
        ? ` with ${count(members.length - 1, "other")}`
        : "";
    const onTick = (script: string): void => describe(members, `checking${company}: ${oneLine(script, 120)}`);
    const shellFor = ({ run }: Member): Shell => ({
      children,
      owner,
      cwd: place.cwd,
      env: () => environmentOf(run, place),
      enclosure: enclosureOf(run, place),
      log,
      timeoutMs,
      signal,
      onTick,
    });

    let isSound = false;
    try {
      await cleanCheckOut(folder, request);
      isSound = true;
      const failure = await this.#setUp(folder, request, shellFor(members[0] as Member));
      if (failure) return { check: SET_UP, isShared: true, message: failure };

      for (const [index, { command, member, isShared, key }] of jobs.entries()) {
        if (index > 0) await restoreCommitted(folder);
        const subjects = bareCheck
          ? []
          : members.filter(({ checks }) => checks.includes(command)).map(subjectOf);
        const message = await runCheck(supervision, shellFor(member), command, { subjects, tree });
        if (message) return { check: command, isShared, message };
        if (this.#passed.size >= MAX_REMEMBERED) this.#passed.clear();
        this.#passed.add(`${tree} ${key}`);
      }
      return undefined;
    } finally {
      await shareLog(log, signal.aborted ? [] : members, company);
      await children.sweep(owner);
      slot.release();
      if (isSound && folder.isReusable) passOn(folder.holding);
      else await removeFolder(folder.holding, (message) => supervision.notice(message, "warning"));
    }
  }
}

async function cleanCheckOut(folder: Folder, { commit, members }: Request): Promise<void> {
  await folder.checkOutAfresh(commit);
  if (!(await folder.isSparse())) return;

  // Work outside the user's cone must be seen by the checks too.
  const tracked = new Set(await folder.git.list(["ls-files", "-z"]));
  await folder.git.runOn(
    ["checkout", "--quiet", "--ignore-skip-worktree-bits"],
    members.flatMap(({ paths }) => paths).filter((path) => tracked.has(path)),
  );
}

/** Moves a trial's output to the end of each of its runs' logs. */
async function shareLog(log: string, members: readonly Member[], company: string): Promise<void> {
  for (const { run } of existsSync(log) ? members : []) {
    const own = run.record.file("verify.log");
    if (company) appendFileSync(own, `# checked${company}\n`);
    for await (const chunk of createReadStream(log)) appendFileSync(own, chunk);
  }
  rmSync(log, { force: true });
}
