import { dirname, join } from "node:path";
import type { Project } from "../../core/project/locate.js";
import { together } from "../../core/together.js";
import { folderNote, lastEnclosure } from "../../workers/folders/folder.js";
import { abandonedHomes, homesOf } from "../../workers/folders/home.js";
import { type Holding, holdingsIn, idleIn, isIdle, isLeftOver } from "../../workers/folders/pool.js";
import { removeAll } from "../../workers/git/files.js";
import { Git } from "../../workers/git/git.js";
import { findRepository } from "../../workers/git/repository.js";
import { covering, statusOf } from "../../workers/git/status.js";
import { disarm } from "../../workers/sandbox/links.js";
import { removeFolder, type Warn } from "./remove.js";
import type { Folders } from "./start.js";

export interface IdleOptions {
  dryRun?: boolean;
  /** Also those with work that exists nowhere else, of projects that are gone. */
  force?: boolean;
  warn: Warn;
}

/** Removes a project's idle folders, and the folders of projects that no longer exist. Returns their paths. */
export async function removeIdleFolders(
  { root }: Project,
  { dryRun, force, warn }: IdleOptions,
): Promise<string[]> {
  const found = await findRepository(root);
  const repository = typeof found === "string" ? undefined : found;
  const abandoned = abandonedHomes(repository);

  const doomed = holdingsIn(repository ? homesOf(repository) : []).filter(
    (held) => isIdle(held) || isLeftOver(held),
  );
  for (const held of holdingsIn(abandoned)) {
    const isTasks = held.holder.startsWith("task.");
    if (isTasks ? force || (await wasBroughtBack(held)) : isIdle(held) || isLeftOver(held)) doomed.push(held);
  }

  const removed: string[] = [];
  for (const held of doomed) if (dryRun || (await removeFolder(held, warn))) removed.push(held.path);
  for (const home of dryRun ? [] : abandoned) if (holdingsIn([home]).length === 0) await removeAll(home);
  return removed;
}

/** Removes folders that a swarm has left idle, until only so many are. Another swarm may still need its own. */
export async function trimIdleFolders({ home, released }: Folders, most: number, warn: Warn): Promise<void> {
  const idle = idleIn(home, "task");
  const own = idle.filter(({ path }) => released.has(path));
  await together(own.slice(0, Math.max(0, idle.length - most)).map((held) => removeFolder(held, warn)));
}

/** The project may only have moved, or be on a disk that is away. Then its branch must have all that is here. */
async function wasBroughtBack({ path }: Holding): Promise<boolean> {
  const { handedBack, copied = [], installed } = folderNote(path);
  if (!handedBack) return false;

  const index = join(path, ".git", `tx-index-${process.pid}`);
  const enclosure = lastEnclosure(path);
  const git = new Git({
    cwd: path,
    enclosure,
    env: { GIT_CEILING_DIRECTORIES: dirname(path), GIT_INDEX_FILE: index },
  });
  const isExtra = covering([...copied, ...Object.keys(installed?.digests ?? {})]);
  try {
    await git.run(["read-tree", handedBack]);
    return (await statusOf(git)).every(
      ({ state, path: file }) => state[1] === " " || state === "!!" || isExtra(file),
    );
  } catch {
    return false;
  } finally {
    if (enclosure) disarm(dirname(index));
    await removeAll(index);
  }
}
