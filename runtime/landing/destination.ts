import { SYSTEM } from "../../core/caller.js";
import { isFinished, targetOf } from "../../core/changes/change.js";
import { messageOf, TxError, ValidationError } from "../../core/errors.js";
import type { Workspace } from "../../core/workspace.js";
import type { Repository } from "../../workers/git/repository.js";
import type { Target } from "../../workers/git/target.js";
import type { Slot } from "../../workers/slots.js";
import type { Folders } from "../folders/start.js";
import type { LiveRun } from "../run/live-run.js";
import { Setback } from "../run/setback.js";
import { isDiskFull } from "../supervisor/disk.js";
import type { Supervision } from "../supervisor/supervision.js";
import { inPlace } from "./in-place.js";
import type { LandingQueue } from "./queue/queue.js";
import { requireForge } from "./requests/forges.js";
import type { Route } from "./route.js";

// git's code is loaded only when it is needed, which for most hooks is never.

/** Where a swarm's work goes: through a queue to a branch, or nowhere, when it is done in the project's folder. */
export class Destination {
  readonly target: Target | undefined;
  /** What the user should know before anything starts. */
  readonly notes: readonly string[];
  readonly warnings: readonly string[];
  readonly #supervision: Supervision;
  readonly #queues = new Map<string, LandingQueue>();
  #folders: Folders | undefined;

  private constructor(
    supervision: Supervision,
    found: { target?: Target; folders?: Folders; notes?: string[]; warnings: string[] },
  ) {
    this.#supervision = supervision;
    this.target = found.target;
    this.#folders = found.folders;
    this.notes = found.notes ?? [];
    this.warnings = found.warnings;
  }

  /** Decides on isolation, and refuses a repository in which no landing could succeed. */
  static async open(supervision: Supervision, launchesAgents: boolean): Promise<Destination> {
    const { project, settings } = supervision;
    const { isolation, into, remote, concurrency } = settings;
    const repository = isolation === "none" ? "isolation is off" : await repositoryAt(project.root);

    if (settings.land === "pr" && !remote)
      throw new ValidationError("--land pr needs a remote to push to", "add --remote origin");

    if (typeof repository === "string") {
      const hint =
        "worktrees, --into, --remote and --reviewer need a git repository with a commit; --isolation none works in place";
      if (isolation === "worktree" || into || remote || settings.reviewer)
        throw new TxError("git_error", `work cannot be landed: ${repository}`, hint);
      if (settings.sandbox && launchesAgents)
        throw new TxError(
          "setup_failed",
          `the sandbox needs a folder for each task: ${repository}`,
          "use --isolation worktree in a git repository with a commit, or pass --no-sandbox",
        );
      const sharing = `${concurrency} agents will share one directory, and tx will make no commits: ${repository}`;
      const unprotected = `--protect has no effect on work in place: ${repository}`;
      const warnings = [
        launchesAgents && concurrency > 1 ? sharing : [],
        settings.protect?.length ? unprotected : [],
      ].flat();
      return new Destination(supervision, { warnings });
    }

    const { chooseTarget } = await import("../../workers/git/repository.js");
    const { describeFolders, openFolders } = await import("../folders/start.js");
    const target = await chooseTarget(repository, settings, process.cwd());
    if (settings.land === "pr") await requireForge(supervision, remote as string);
    const folders = await openFolders(repository, project, settings);
    return new Destination(supervision, { target, folders, ...(await describeFolders(folders, settings)) });
  }

  /** One for each branch that this swarm has had work for. */
  get queues(): LandingQueue[] {
    return [...this.#queues.values()];
  }

  /** The project's folder or that of its tasks' folders, if its disk has no room. */
  get fullDisk(): string | undefined {
    return [this.#supervision.project.root, this.#folders?.home].find((path) => path && isDiskFull(path));
  }

  /** Work that is already finished goes where it was meant to, whatever this swarm's own settings. */
  targetFor({ assignment: { change } }: LiveRun): Target | undefined {
    return isFinished(change) ? targetOf(change) : this.target;
  }

  async routeFor(run: LiveRun, slot?: Slot): Promise<Route> {
    const target = this.targetFor(run);
    if (!target) return inPlace(run, { cwd: run.supervision.project.root, slot });

    const [{ LandingQueue }, { throughQueue }] = await Promise.all([
      import("./queue/queue.js"),
      import("./through-queue.js"),
    ]);
    const folders = this.#folders ?? (await this.#openFolders());
    const key = JSON.stringify([target.branch, target.remote]);
    const queue = this.#queues.get(key) ?? new LandingQueue(this.#supervision, folders, target);
    this.#queues.set(key, queue);
    return throughQueue(run, { target, folders, queue, slot });
  }

  /** Call it when every run has been settled. */
  async close(): Promise<void> {
    const supervision = this.#supervision;
    await Promise.all(this.queues.map((queue) => queue.close()));
    // Tasks that were begun here may have been finished elsewhere.
    if (this.target?.remote) await tidyWorktrees(supervision.workspace);
    if (!this.#folders) return;

    const { removeIdleFolders, trimIdleFolders } = await import("../folders/idle.js");
    const { teardown, concurrency } = supervision.settings;
    const warn = (message: string): void => supervision.notice(message, "warning");
    // What a teardown is there to end must not outlive the swarm.
    if (teardown) await removeIdleFolders(supervision.project, { warn });
    else
      await trimIdleFolders(this.#folders, concurrency, warn).catch((error: unknown) =>
        warn(`an idle folder could not be removed: ${messageOf(error)}`),
      );
  }

  async #openFolders(): Promise<Folders> {
    const { project, settings } = this.#supervision;
    const repository = await repositoryAt(project.root);
    if (typeof repository === "string")
      throw new Setback("setup_failed", `its work cannot be landed: ${repository}`);
    this.#folders = await (await import("../folders/start.js")).openFolders(repository, project, settings);
    return this.#folders;
  }
}

/** Removes what a crash left of finished tasks' worktrees. What fails here is left for `tx worktree clean`. */
export async function tidyWorktrees(workspace: Workspace): Promise<void> {
  const { cleanWorktrees } = await import("../folders/worktrees.js");
  await cleanWorktrees(workspace, SYSTEM, { onlyFinished: true }).catch(() => {});
}

async function repositoryAt(root: string): Promise<Repository | string> {
  return (await import("../../workers/git/repository.js")).findRepository(root);
}
