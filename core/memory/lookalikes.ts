import { isClosed, type TaskStatus } from "../tasks/task.js";
import { wordsOf } from "./terms.js";
import { similarity } from "./vectors.js";

export interface Comparable {
  task: { id: string; title: string; status: TaskStatus };
  text: string;
  vector?: Float32Array;
}

/** Two tasks that may be the same work. The older comes first. */
export interface Lookalike {
  tasks: [Comparable["task"], Comparable["task"]];
  /** The cosine of their vectors, or without those, of their sets of words. */
  similarity: number;
}

/** The pairs that are at least so alike, most alike first. Two that are both closed are no matter. */
export function findLookalikes(
  comparables: readonly Comparable[],
  threshold: number,
  limit: number,
): Lookalike[] {
  const isOpen = ({ task }: Comparable): boolean => !isClosed(task.status);
  return alikePairs(comparables, threshold, limit, (older, newer) => isOpen(older) || isOpen(newer)).map(
    ({ older, newer, alike }) => ({ tasks: [older.task, newer.task], similarity: alike }),
  );
}

/** The same for any texts, given oldest first. */
export function alikePairs<One extends Omit<Comparable, "task">>(
  comparables: readonly One[],
  threshold: number,
  limit: number,
  matters: (older: One, newer: One) => boolean = () => true,
): Array<{ older: One; newer: One; alike: number }> {
  type Pairs = Array<{ older: One; newer: One; alike: number }>;
  const all = comparables.map((one) => ({ ...one, words: new Set(wordsOf(one.text)) }));
  const best = (pairs: Pairs): Pairs => pairs.sort((left, right) => right.alike - left.alike).slice(0, limit);
  let pairs: Pairs = [];

  for (const [index, older] of all.entries()) {
    for (const newer of all.slice(index + 1)) {
      if (!matters(older, newer)) continue;
      const cosine =
        older.vector && newer.vector
          ? similarity(older.vector, newer.vector)
          : overlap(older.words, newer.words);
      const alike = Math.round(cosine * 1e4) / 1e4;
      if (alike >= threshold) pairs.push({ older, newer, alike });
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
