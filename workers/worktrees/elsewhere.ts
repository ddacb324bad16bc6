import { existsSync, readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import type { Folder } from "../folders/folder.js";
import { changedAt, namesIn, readIfThere } from "../git/files.js";
import type { Git } from "../git/git.js";
import type { Repository } from "../git/repository.js";
import { pathsOf, statusOf } from "../git/status.js";
import type { Committed } from "./commit.js";
import { unknownToUser } from "./history.js";
import { ignoredSources } from "./ignored.js";
import type { Worktree } from "./worktree.js";

/** Work that an agent has left where it will not land. */
export interface Elsewhere {
  kind: "checkout" | "stash" | "branch" | "worktree" | "ignored";
  name?: string;
  paths: string[];
}

/** Looks through a task's repository. An earlier try at files that the work changes anyway is no loss. */
export async function findElsewhere(
  worktree: Worktree,
  { head, ignored }: Committed,
  changed: readonly string[],
): Promise<Elsewhere[]> {
  const folder = worktree.findFolder();
  if (!folder) return [];

  const found: Elsewhere[] = [
    ...(await inStashes(folder, head)),
    ...(await onBranches(worktree, folder, head)),
    ...(await inWorktrees(worktree, folder, head)),
    { kind: "ignored", paths: await ignoredSources(folder, ignored) },
  ];
  const known = new Set(changed);
  return found.flatMap((place) => {
    const paths = [...new Set(place.paths)].filter((path) => !known.has(path));
    for (const path of paths) known.add(path);
    return paths.length > 0 ? { ...place, paths } : [];
  });
}

/** The uncommitted files in the user's checkout that have been written since a time. */
export async function writtenInCheckout({ git, top }: Repository, since: number): Promise<string[]> {
  const dirty = (await statusOf(git)).filter(
    ({ state, path }) => state !== "!!" && !/(^|\/)\.tx\//.test(path),
  );
  return pathsOf(dirty).filter((path) => changedAt(join(top, path)) >= since);
}

async function inStashes({ git, gitDir }: Folder, head: string): Promise<Elsewhere[]> {
  if (!existsSync(join(gitDir, "logs/refs/stash"))) return [];
  const paths: string[] = [];
  for (const stash of (await git.run(["stash", "list", "--format=%H"])).split("\n").filter(Boolean)) {
    paths.push(...(await stillDiffering(git, `${stash}^`, stash, head)));
    // Its third parent has the untracked files.
    const untracked = await git.ask(["ls-tree", "-r", "-z", "--name-only", `${stash}^3`]);
    paths.push(...(untracked ?? "").split("\0").filter(Boolean));
  }
  return [{ kind: "stash", paths }];
}

async function onBranches(worktree: Worktree, { git, gitDir }: Folder, head: string): Promise<Elsewhere[]> {
  // The user's own branches come packed, and have no log until the agent moves one.
  const names = ["refs/heads", "logs/refs/heads"].flatMap((refs) =>
    existsSync(join(gitDir, refs))
      ? readdirSync(join(gitDir, refs), { recursive: true, encoding: "utf8" })
      : [],
  );
  const touched = new Set(names.filter((name) => name !== "tx" && name !== worktree.branch));
  if (touched.size === 0) return [];

  const lines = await git.run(["for-each-ref", "--format=%(objectname) %(refname:lstrip=2)", "refs/heads"]);
  const made = lines
    .split("\n")
    .map((line) => line.split(" ") as [string, string])
    .filter(([, name]) => touched.has(name));

  const found: Elsewhere[] = [];
  for (const [tip, name] of made)
    found.push({ kind: "branch", name, paths: await committedAt(worktree, git, tip, head) });
  return found;
}

async function inWorktrees(worktree: Worktree, { git, gitDir }: Folder, head: string): Promise<Elsewhere[]> {
  const found: Elsewhere[] = [];
  for (const name of namesIn(join(gitDir, "worktrees"))) {
    const path = dirname(readIfThere(join(gitDir, "worktrees", name, "gitdir")).trim());
    const inner = git.with({ cwd: path, commonDir: undefined });
    const tip =
      existsSync(join(path, ".git")) && (await inner.ask(["rev-parse", "--verify", "--quiet", "HEAD"]));
    if (!tip) continue;
    const dirty = pathsOf((await statusOf(inner)).filter(({ state }) => state !== "!!"));
    found.push({
      kind: "worktree",
      name: path,
      paths: [...dirty, ...(await committedAt(worktree, git, tip, head))],
    });
  }
  return found;
}

/** The files that the agent's own commits up to a tip have changed. */
async function committedAt(worktree: Worktree, git: Git, tip: string, head: string): Promise<string[]> {
  const oldest = (await unknownToUser(worktree, git, [tip])).at(-1);
  const start = oldest && (await git.ask(["rev-parse", "--verify", "--quiet", `${oldest}^`]));
  return start ? stillDiffering(git, start, tip, head) : [];
}

async function stillDiffering(git: Git, from: string, to: string, head: string): Promise<string[]> {
  const between = (left: string): Promise<string[]> =>
    git.list(["diff-tree", "-r", "-z", "--name-only", left, to]);
  const differing = new Set(await between(head));
  return (await between(from)).filter((path) => differing.has(path));
}
