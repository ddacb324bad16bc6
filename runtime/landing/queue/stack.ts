import { some } from "../../../core/text/words.js";
import { GitError } from "../../../workers/git/git.js";
import { type Replayed, replay } from "../../../workers/git/replay.js";
import type { Repository } from "../../../workers/git/repository.js";
import { Setback } from "../../run/setback.js";
import type { Member } from "./member.js";

/** Losing the race to land is no failure, but a change that loses this often in a row begins to pay. */
const FREE_CONFLICTS = 10;

export type Stack =
  /** The commit that each change ends in. */
  | { kind: "stacked"; commits: string[] }
  /** It conflicts only with changes that have yet to land. */
  | { kind: "clash"; member: Member }
  | { kind: "refused"; member: Member; setback: Setback };

/** Makes changes anew, one on another, from a commit that is the target's tip or is stacked on that. */
export async function stack(
  repository: Repository,
  members: readonly Member[],
  { onto, tip, target }: { onto: string; tip: string; target: string },
): Promise<Stack> {
  const commits: string[] = [];
  for (const member of members) {
    try {
      const { head } = await replayed(repository, member, commits.at(-1) ?? onto);
      if (head) {
        commits.push(head);
        continue;
      }
      const { conflicts } = await replayed(repository, member, tip);
      if (!conflicts) return { kind: "clash", member };

      const message = `its changes conflict with ${target} in ${some(conflicts, 50)}`;
      return {
        kind: "refused",
        member,
        setback: new Setback("conflict", message, { isFree: member.change.conflicts < FREE_CONFLICTS }),
      };
    } catch (error) {
      if (!(error instanceof GitError)) throw error;
      const cannotSign = /failed to sign|failed to write commit object/.test(error.message);
      const setback = cannotSign
        ? new Setback("commit_blocked", `git could not sign the commit: ${error.message}`)
        : new Setback("land_failed", error.message);
      return { kind: "refused", member, setback };
    }
  }
  return { kind: "stacked", commits };
}

async function replayed(repository: Repository, member: Member, onto: string): Promise<Replayed> {
  const result = member.replayed.get(onto) ?? (await replay(repository, member.span, onto));
  member.replayed.set(onto, result);
  return result;
}
