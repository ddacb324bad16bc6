import { isClosed, type TaskStatus } from "../tasks/task.js";
import { wordsOf } from "./terms.js";
import { similarity } from "./vectors.js";

export interface Specimen {
  task: { id: string; title: string; status: TaskStatus };
  text: string;
  vector?: Float32Array;
}

/** Two tasks that may be the same work. The older comes first. */
export interface Lookalike {
  tasks: [Specimen["task"], Specimen["task"]];
  /** The cosine of their vectors, or without those, of their sets of words. */
  similarity: number;
}

/** The pairs that are at least so alike, most alike first. Two that are both closed are no matter. */
export function findLookalikes(
  specimens: readonly Specimen[],
  threshold: number,
  limit: number,
): Lookalike[] {
  const all = specimens.map((one) => ({ ...one, words: new Set(wordsOf(one.text)) }));
  const best = (pairs: Lookalike[]): Lookalike[] =>
    pairs.sort((left, right) => right.similarity - left.similarity).slice(0, limit);
  let pairs: Lookalike[] = [];

  for (const [index, older] of all.entries()) {
    for (const newer of all.slice(index + 1)) {
      if (isClosed(older.task.status) && isClosed(newer.task.status)) continue;
      const cosine =
        older.vector && newer.vector
          ? similarity(older.vector, newer.vector)
          : overlap(older.words, newer.words);
      const alike = Math.round(cosine * 1e4) / 1e4;
      if (alike >= threshold) pairs.push({ tasks: [older.task, newer.task], similarity: alike });
    }
    if (pairs.length > limit * 2) pairs = best(pairs);
  }
  return best(pairs);
}

function overlap(left: Set<string>, right: Set<string>): number {
  let shared = 0;
  for (const word of left) if (right.has(word)) shared++;
  return shared && shared / Math.sqrt(left.size * right.size);
}
