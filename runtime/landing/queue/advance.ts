import { beginLanding, endLanding, type Objection } from "../../../core/changes/landing.js";
import { type Advance, fastForward, findObstacle } from "../../../workers/git/fast-forward.js";
import { GitError } from "../../../workers/git/git.js";
import type { Repository } from "../../../workers/git/repository.js";
import type { Target } from "../../../workers/git/target.js";
import type { Supervision } from "../../supervisor/supervision.js";
import { checksOf, type Member, subjectOf } from "./member.js";

/** Changes that have passed together. */
export interface Batch {
  members: readonly Member[];
  /** The tip that they are stacked on, and the commit that each ends in. */
  from: string;
  commits: readonly string[];
  tree: string | null;
}

export type Advanced =
  | Exclude<Advance, { kind: "landed" }>
  /** Its runs need not wait for the store to be told, but the next landing must. */
  | { kind: "landed"; recorded: Promise<unknown> }
  | { kind: "locked" }
  | { kind: "objected"; objections: Objection[] }
  | { kind: "failed"; message: string };

/** Records the intent to land a batch, and then moves the target. From that record on, git says what happened. */
export async function advance(
  supervision: Supervision,
  repository: Repository,
  target: Target,
  batch: Batch,
): Promise<Advanced> {
  const { members, from, commits, tree } = batch;
  const commit = commits.at(-1) as string;
  const obstacle = commit === from ? undefined : await findObstacle(repository, target);
  if (obstacle) return { kind: "blocked", obstacle };

  const intents = members.map((member, index) => ({
    ...subjectOf(member),
    commit: commits[index] as string,
  }));
  const objections = await supervision.write((db) =>
    beginLanding(db, target.branch, intents, { tree, checks: checksOf(members) }),
  );
  if (objections === "locked") return { kind: "locked" };
  if (objections.length > 0) return { kind: "objected", objections };

  const landing = { runId: (members[0] as Member).id, supervisorId: supervision.id, target, commit };
  const advanced = await fastForward(repository, from, landing).catch((error: unknown) => {
    if (error instanceof GitError) return { kind: "failed", message: error.message } as const;
    throw error;
  });
  const recorded = supervision.write((db) => endLanding(db, intents, advanced.kind === "landed"));
  // What has landed has landed, even if the store cannot be told just now.
  if (advanced.kind === "landed") return { kind: "landed", recorded: recorded.catch(() => {}) };
  await recorded;
  return advanced;
}
