import type { Candidate } from "./candidates.js";
import type { Learning, ScoredLearning } from "./learning.js";
import { similarity } from "./vectors.js";

// Reciprocal rank fusion. A small constant, and more weight on vectors, did best on StackFAQ.
const RANK_CONSTANT = 10;
const VECTOR_WEIGHT = 3;

const STALE_FACTOR = 0.5;
/** What a learning gains, at most, from having been found helpful. */
const HELPFUL_SHARE = 0.1;

// Maximal marginal relevance. Two answers to one question are alike, so only likeness past this costs anything.
const REDUNDANT_FROM = 0.75;
const REDUNDANCY_COST = 0.7;

export interface Contender extends Omit<Candidate, "row"> {
  learning: Learning;
}

export interface Ranked extends Contender {
  /** From 0 to 1, among those of the same exactness. */
  merit: number;
}

/** The more there is to choose from, the nearer the nearest is by chance alone. */
export function usualFloor(learnings: number): number {
  return Math.max(0.2, 0.18 + 0.04 * Math.log10(learnings));
}

/** Drops the unrelated, and orders the rest by both rankings at once. */
export function fuse(contenders: readonly Contender[], floor: number): Ranked[] {
  const related = contenders.filter(
    (one) =>
      one.exactness > 0 ||
      one.hasAllWords ||
      (one.similarity === undefined ? one.bm25 > 0 : one.similarity >= floor),
  );
  const sharesBy = (measure: (one: Contender) => number): Map<Contender, number> => {
    const order = related
      .filter((one) => measure(one) > 0)
      .sort((left, right) => measure(right) - measure(left));
    return new Map(order.map((one, place) => [one, shareOf(place)]));
  };
  const byWords = sharesBy(({ bm25 }) => bm25);
  const byMeaning = sharesBy(({ similarity = 0 }) => similarity);

  const ranked = related.map((one) => {
    const words = byWords.get(one) ?? (one.exactness > 0 ? shareOf(byWords.size) : 0);
    // One that has no vector yet is not marked down for it.
    const meaning = one.similarity === undefined ? words : (byMeaning.get(one) ?? 0);
    return {
      ...one,
      merit: ((words + VECTOR_WEIGHT * meaning) / (1 + VECTOR_WEIGHT)) * standingOf(one.learning),
    };
  });
  return ranked.sort(bestFirst);
}

/** Puts another judge's order in place of the fused one. */
export function reorder(ranked: readonly Ranked[], scores: readonly number[]): Ranked[] {
  return ranked
    .map((one, index) => ({ one, score: scores[index] ?? 0 }))
    .sort((left, right) => right.score - left.score)
    .map(({ one }, place) => ({ ...one, merit: shareOf(place) * standingOf(one.learning) }));
}

/** Takes the best in turn, each time marking down those that say much the same as one already taken. */
export function diversify(ranked: readonly Ranked[], limit: number): ScoredLearning[] {
  const bestBm25 = Math.max(Number.MIN_VALUE, ...ranked.map(({ bm25 }) => bm25));
  const tiers = 1 + Math.max(0, ...ranked.map(({ exactness }) => exactness));
  const chosen: ScoredLearning[] = [];
  let rest = ranked.map((one) => ({ ...one, fullMerit: one.merit }));

  while (chosen.length < limit) {
    const [best, ...others] = rest.sort(bestFirst);
    if (!best) break;
    const relevanceScore = rounded((best.exactness + best.merit) / tiers);
    chosen.push({
      ...best.learning,
      relevanceScore,
      score: relevanceScore,
      bm25Score: rounded(best.bm25 / bestBm25),
      vectorScore: rounded(Math.max(0, best.similarity ?? 0)),
    });

    rest = others.filter(({ learning }) => learning.content !== best.learning.content);
    for (const other of rest) {
      const likeness = best.vector && other.vector ? similarity(best.vector, other.vector) : 0;
      const redundancy = Math.max(0, likeness - REDUNDANT_FROM) / (1 - REDUNDANT_FROM);
      other.merit = Math.min(other.merit, other.fullMerit * (1 - REDUNDANCY_COST * redundancy));
    }
  }
  return chosen;
}

/** 1 for the first place, and less for each after it. */
function shareOf(place: number): number {
  return (RANK_CONSTANT + 1) / (RANK_CONSTANT + 1 + place);
}

function standingOf({ stale, helpfulCount }: Learning): number {
  return (stale ? STALE_FACTOR : 1) * (1 - HELPFUL_SHARE / (1 + Math.max(0, helpfulCount)) ** 2);
}

function bestFirst(left: Ranked, right: Ranked): number {
  return right.exactness - left.exactness || right.merit - left.merit;
}

function rounded(score: number): number {
  return Math.round(score * 1e4) / 1e4;
}
