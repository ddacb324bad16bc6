import { type Replayed, replay, type Span } from "./replay.js";
import type { Repository } from "./repository.js";

/** Makes one commit on a tip that undoes some spans, given newest first. No ref and no file is touched. */
export async function revertSpans(
  repository: Repository,
  spans: readonly Span[],
  tip: string,
  message: string,
): Promise<Replayed> {
  const commit = (parent: string, like: string): Promise<string> =>
    repository.git.run(["commit-tree", "--no-gpg-sign", "-p", parent, `${like}^{tree}`], message);

  let undone = tip;
  for (const { base, head } of spans) {
    const replayed = await replay(repository, { base: head, head: await commit(head, base) }, undone, [
      "--no-gpg-sign",
    ]);
    if (!replayed.head) return replayed;
    undone = replayed.head;
  }
  return { head: undone === tip ? tip : await commit(tip, undone) };
}
