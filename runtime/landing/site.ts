import { SYSTEM } from "../../core/caller.js";
import { TxError } from "../../core/errors.js";
import { targetOf } from "../../core/landing/submission.js";
import type { Project } from "../../core/project/locate.js";
import type { Workspace } from "../../core/workspace.js";
import type { Repository } from "../../workers/git/repository.js";
import type { Target } from "../../workers/git/target.js";
import type { LiveRun } from "../run/live-run.js";
import type { Settings } from "../settings/options.js";
import type { Desk } from "./desk.js";

/** Where a swarm's runs work: each in a worktree that lands on a branch, or all in the project's folder. */
export interface Site {
  root: string;
  /** The branch that work lands on, or null when agents work in place. */
  target: string | null;
  remote?: string;
  notes: string[];
  warnings: string[];
  deskFor(run: LiveRun): Promise<Desk | undefined>;
}

/** Decides on isolation, and refuses a repository in which no landing could succeed. */
export async function openSite(project: Project, settings: Settings, launchesAgents: boolean): Promise<Site> {
  const { root } = project;
  const { isolation, into, remote, concurrency } = settings;
  // git's code is loaded only when it is needed, which for most hooks is never.
  const load = () => import("./desk.js");
  let repository: Repository | string = "isolation is off";
  let target: Target | undefined;

  if (isolation !== "none") {
    const { chooseTarget, findRepository } = await import("../../workers/git/repository.js");
    repository = await findRepository(root);
    if (typeof repository !== "string") target = await chooseTarget(repository, settings, process.cwd());
  }
  if (typeof repository === "string" && (isolation === "worktree" || into || remote)) {
    const hint =
      "worktrees, --into and --remote need a git repository with a commit; --isolation none works in place";
    throw new TxError("git_error", `work cannot be landed: ${repository}`, hint);
  }

  const { describeFolders, openFolders } = target ? await import("../folders/start.js") : ({} as never);
  const folders = typeof repository === "string" ? undefined : await openFolders(repository, settings);
  const told = folders && (await describeFolders(folders, settings));
  const isShared = launchesAgents && !target && concurrency > 1;
  return {
    root,
    target: target?.branch ?? null,
    remote,
    notes: told?.notes ?? [],
    warnings: isShared
      ? [`${concurrency} agents will share one directory, and tx will make no commits: ${repository}`]
      : (told?.warnings ?? []),
    async deskFor(run) {
      // Work that is already finished goes where it was meant to, whatever this swarm's own settings.
      const wanted = run.submission ? targetOf(run.submission) : target;
      return wanted ? (await load()).openDesk(run, wanted, folders) : undefined;
    },
  };
}

/** Removes what a crash left of finished tasks' worktrees. What fails here is left for `tx worktree clean`. */
export async function tidyWorktrees(workspace: Workspace): Promise<void> {
  const { cleanWorktrees } = await import("../folders/worktrees.js");
  await cleanWorktrees(workspace, SYSTEM, { onlyFinished: true }).catch(() => {});
}
