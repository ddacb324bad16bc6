import type { Request } from "../../../core/changes/change.js";
import { userConfig } from "../../../workers/git/config.js";
import { replay, type Span } from "../../../workers/git/replay.js";
import type { Repository } from "../../../workers/git/repository.js";

// A request's branch only grows. Each version of the work is one more commit on it, with the whole of its tree,
// so nothing that people have pushed or commented on is ever rewritten.

/** The last commit of the branch whose content the task's work has taken in. */
export async function takenIn(
  { git }: Repository,
  { known, pushing }: Request,
  tip: string,
): Promise<string | undefined> {
  // A push may have gone through, and not have been recorded.
  return pushing && (await git.isAncestor(pushing, tip)) ? pushing : known;
}

/** The tree of the work with what people have pushed since, or nothing if those conflict. */
export async function withTheirs(
  repository: Repository,
  head: string,
  theirs: Span,
): Promise<string | undefined> {
  const { git } = repository;
  if (theirs.base === theirs.head) return git.treeOf(head);
  // As one commit, since theirs may be merges.
  const whole = await git.run(
    ["commit-tree", "--no-gpg-sign", "-p", theirs.base, `${theirs.head}^{tree}`],
    "Theirs",
  );
  const merged = await replay(repository, { base: theirs.base, head: whole }, head, ["--no-gpg-sign"]);
  return merged.head && git.treeOf(merged.head);
}

/** The branch's next commit, or its tip if that has the tree and the base already. */
export async function nextCommit(
  repository: Repository,
  { tip, base, tree, message }: { tip?: string; base: string; tree: string; message: string },
): Promise<string> {
  const { git } = repository;
  const sign = (await userConfig(repository)).isOn("commit.gpgsign") ? ["-S"] : [];
  const commit = (content: string, parents: string[], text: string): Promise<string> =>
    git.run(["commit-tree", ...sign, ...parents.flatMap((parent) => ["-p", parent]), content], text);
  if (!tip) return commit(tree, [base], message);

  let parent = tip;
  if (!(await git.isAncestor(base, tip))) {
    // Merging by rebase drops merges, so one holds new work only where it has to resolve a conflict.
    const merged = await withTheirs(repository, base, {
      base: await git.run(["merge-base", base, tip]),
      head: tip,
    });
    parent = await commit(merged ?? tree, [tip, base], merged ? "Merge the target branch" : message);
  }
  return tree === (await git.treeOf(parent)) ? parent : commit(tree, [parent], message);
}
