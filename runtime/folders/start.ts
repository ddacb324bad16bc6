import { join, relative } from "node:path";
import { messageOf, TxError } from "../../core/errors.js";
import { isInside, upwards } from "../../core/project/checkout.js";
import type { Project } from "../../core/project/locate.js";
import { some } from "../../core/text/words.js";
import { installedByUser } from "../../workers/folders/carry-over.js";
import { listExtras } from "../../workers/folders/extras.js";
import { ensureHome, rootOf } from "../../workers/folders/home.js";
import { readIfThere } from "../../workers/git/files.js";
import type { Repository } from "../../workers/git/repository.js";
import { covering, isUntracked, pathsOf, statusOf } from "../../workers/git/status.js";
import type { Grant } from "../../workers/sandbox/enclosure.js";
import { NamedTasks } from "../../workers/worktrees/named-tasks.js";
import type { Settings } from "../settings/options.js";
import { describeSetup } from "./set-up.js";

/** What all of a swarm's folders have in common. */
export interface Folders {
  repository: Repository;
  /** The directory in which new ones are made. */
  home: string;
  /** The folders of packages that the user has installed. */
  installed: string[];
  /** The paths of the tasks' folders that it has left idle at some time. */
  released: Set<string>;
  /** The tasks that may be on the target already. */
  named: NamedTasks;
}

export async function openFolders(found: Repository, project: Project, settings: Settings): Promise<Folders> {
  const { worktreeDir, setup, sandbox } = settings;
  const repository = sandbox
    ? await (await import("./grant.js")).withSandbox(found, project, settings)
    : { ...found, sandbox: null };
  try {
    const home = ensureHome(repository, worktreeDir);
    const installed = setup === "" ? [] : await installedByUser(repository);
    return { repository, home, installed, released: new Set(), named: new NamedTasks() };
  } catch (error) {
    throw new TxError(
      "setup_failed",
      `tasks' folders cannot be made: ${messageOf(error)}`,
      "choose a place for them with --worktree-dir",
    );
  }
}

/** What the user should know before the first folder is made. */
export async function describeFolders(
  { repository, installed }: Folders,
  settings: Settings,
): Promise<{ notes: string[]; warnings: string[] }> {
  const { git, top } = repository;
  const changed = (await statusOf(git)).filter(
    ({ state, path }) => state !== "!!" && !/(^|\/)\.tx\//.test(path),
  );
  const isGiven = covering(
    changed.some(isUntracked) ? [...installed, ...(await listExtras(repository, settings.copy ?? []))] : [],
  );
  // Edits to tracked files come first, as the likelier to matter.
  const unseen = pathsOf([
    ...changed.filter((file) => !isUntracked(file)),
    ...changed.filter((file) => isUntracked(file) && !isGiven(file.path)),
  ]);

  const setup = describeSetup(top, rootOf(repository), { setup: settings.setup, installed });
  return {
    notes: [setup ?? [], repository.sandbox ? describeSandbox(repository.sandbox) : []].flat(),
    warnings: [
      ...(unseen.length > 0 ? [`agents will not see what you have not committed: ${some(unseen)}`] : []),
      ...unreadableIncludeFiles(repository).map(
        (path) => `git cannot read the patterns in ${path}: save it as UTF-8, with LF or CRLF line endings`,
      ),
    ],
  };
}

function describeSandbox({ hosts, registries }: Grant): string {
  return `sandbox: runs may reach ${["their agent's vendor", ...registries, ...hosts].join(", ")}`;
}

/** git reads these as it does a `.gitignore`, and passes over what it cannot read in silence. */
function unreadableIncludeFiles(repository: Repository): string[] {
  return upwards(rootOf(repository))
    .filter((folder) => isInside(folder, repository.top))
    .map((folder) => join(folder, ".worktreeinclude"))
    .filter((path) => /\0|\r[^\r\n]|^[^#\n]*\ufffd/m.test(readIfThere(path)))
    .map((path) => relative(repository.top, path));
}
