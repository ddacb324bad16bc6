import {
  landedBlockers,
  namedFiles,
  pathsIn,
  type Relation,
  relatedFiles,
  relationOf,
} from "../../core/memory/related.js";
import type { Task } from "../../core/tasks/task.js";
import type { Memory } from "./memory.js";

/** How many compete for a place in a context. */
const MOST_RELATED = 50;

/** A learning that is tied to a file that bears on a task. */
export interface Related extends Relation {
  scope: string;
  seq: number;
}

/** git's log is read only if some learning is tied, and the task names a file or has a blocker that landed. */
export async function relatedTo(memory: Memory, task: Task): Promise<Related[]> {
  const { history, checkout } = memory;
  const words = pathsIn(`${task.title}\n${task.description}`);
  const landed = await memory.read(memory.project, (db) => landedBlockers(db, task.blockedBy));
  const tied = words.length + landed.length > 0 ? await memory.tied() : [];
  if (tied.length === 0) return [];

  const commits = await history.changedTogether();
  const known = new Set([...tied.flatMap(({ paths }) => paths), ...commits.flat()]);
  const named = namedFiles(words, [...known], (path) => checkout.has(path));
  const blockers: Array<{ id: string; files: string[] }> = [];
  for (const blocker of landed) blockers.push({ id: blocker.id, files: await history.changedBy(blocker) });

  const files = relatedFiles(named, blockers, commits);
  return tied
    .flatMap(({ row, store, paths }) => {
      const relation = relationOf(paths, files);
      return relation ? { ...relation, scope: store.scope, seq: row.seq } : [];
    })
    .sort((left, right) => right.weight - left.weight)
    .slice(0, MOST_RELATED);
}
