import {
  landedBlockers,
  namedFiles,
  pathsIn,
  type Relation,
  relatedFiles,
  relationOf,
} from "../../core/memory/related.js";
import type { Task } from "../../core/tasks/task.js";
import type { Shelves } from "./shelves.js";

/** How many compete for a place in a context. */
const MOST_RELATED = 50;

/** A learning that is tied to a file that bears on a task. */
export interface Related extends Relation {
  scope: string;
  seq: number;
}

/** git's log is read only if some learning is tied, and the task names a file or has a blocker that landed. */
export async function relatedTo(shelves: Shelves, task: Task): Promise<Related[]> {
  const { history, checkout } = shelves;
  const words = pathsIn(`${task.title}\n${task.description}`);
  const landed = await shelves.read(shelves.project, (db) => landedBlockers(db, task.blockedBy));
  const tied = words.length + landed.length > 0 ? await shelves.tied() : [];
  if (tied.length === 0) return [];

  const commits = await history.changedTogether();
  const known = new Set([...tied.flatMap(({ paths }) => paths), ...commits.flat()]);
  const named = namedFiles(words, [...known], (path) => checkout.has(path));
  const blockers: Array<{ id: string; files: string[] }> = [];
  for (const blocker of landed) blockers.push({ id: blocker.id, files: await history.changedBy(blocker) });

  const files = relatedFiles(named, blockers, commits);
  return tied
    .flatMap(({ row, shelf, paths }) => {
      const relation = relationOf(paths, files);
      return relation ? { ...relation, scope: shelf.scope, seq: row.seq } : [];
    })
    .sort((left, right) => right.weight - left.weight)
    .slice(0, MOST_RELATED);
}
