import type { Candidate } from "./candidates.js";
import type { Learning, ScoredLearning } from "./learning.js";
import type { Relation } from "./related.js";
import { similarity } from "./vectors.js";

/** For reciprocal rank fusion. */
export interface Weights {
  rankConstant: number;
  vectorWeight: number;
}

/** Those that do best on one half of StackFAQ. bench/relevance.ts makes that choice again. */
export const WEIGHTS: Weights = { rankConstant: 5, vectorWeight: 5 };

/** Merit falls gently from place to place, so that staleness, helpfulness and files can move a learning. */
const MERIT_CONSTANT = 10;

/** The share of the floor that is enough when it is reached twice. */
const NEARLY = 2 / 3;

const STALE_FACTOR = 0.5;
/** What a learning gains, at most, from having been found helpful. */
const HELPFUL_SHARE = 0.1;

// Maximal marginal relevance. Two answers to one question are alike, so only likeness past this costs anything.
const REDUNDANT_FROM = 0.75;
const REDUNDANCY_COST = 0.7;

export interface Contender extends Omit<Candidate, "row"> {
  learning: Learning;
  /** How its files bear on the task. */
  relation?: Relation;
  /** The id of a match that it is near to, when it is too far from the query to be one by itself. */
  neighbour?: string;
}

export interface Ranked extends Contender {
  /** From 0 to 1, among those of the same exactness. */
  merit: number;
  reason: string;
}

/** The more there is to choose from, the nearer the nearest is by chance alone. */
export function usualFloor(learnings: number): number {
  return Math.max(0.2, 0.18 + 0.04 * Math.log10(learnings));
}

/**
 * A task names its subject and a learning one detail of it, often by a term that the model hardly knows, so their
 * cosine can be low. Such a learning is told from a chance match by also being near to one that does match.
 */
export function withNeighbours(contenders: readonly Contender[], floor: number): Contender[] {
  const matches = contenders.filter((one) => (one.similarity ?? 0) >= floor);
  return contenders.map((one) => {
    const { vector, similarity: own = 0 } = one;
    if (!vector || own < floor * NEARLY || isMatch(one, floor)) return one;
    const near = matches.find((match) => match.vector && similarity(match.vector, vector) >= floor * NEARLY);
    return { ...one, neighbour: near?.learning.id };
  });
}

/** Drops the unrelated, and orders the rest by words, meaning and files at once. */
export function fuse(contenders: readonly Contender[], floor: number, weights = WEIGHTS): Ranked[] {
  const matches = contenders.filter((one) => one.neighbour || isMatch(one, floor));
  const byText = sharesOf(inFusedOrder(matches, weights));
  const byFiles = sharesOf(contenders.filter(({ relation }) => relation).sort(mostRelatedFirst));

  const ranked = [...new Set([...matches, ...byFiles.keys()])].map((one) => {
    const text = byText.get(one) ?? 0;
    const files = (one.relation?.weight ?? 0) * (byFiles.get(one) ?? 0);
    return {
      ...one,
      merit: (text + files * (1 - text)) * standingOf(one.learning),
      reason: reasonFor(one, floor),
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
      reason: best.reason,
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

function inFusedOrder(matches: readonly Contender[], { rankConstant, vectorWeight }: Weights): Contender[] {
  const sharesBy = (measure: (one: Contender) => number): Map<Contender, number> =>
    sharesOf(
      matches.filter((one) => measure(one) > 0).sort((left, right) => measure(right) - measure(left)),
      rankConstant,
    );
  const byWords = sharesBy(({ bm25 }) => bm25);
  const byMeaning = sharesBy(({ similarity = 0 }) => similarity);

  const fused = (one: Contender): number => {
    const words = byWords.get(one) ?? (one.exactness > 0 ? shareOf(byWords.size, rankConstant) : 0);
    // One that has no vector yet is not marked down for it.
    return words + vectorWeight * (one.similarity === undefined ? words : (byMeaning.get(one) ?? 0));
  };
  return matches.toSorted((left, right) => fused(right) - fused(left));
}

function isMatch({ exactness, hasAllWords, bm25, similarity: cosine }: Contender, floor: number): boolean {
  return exactness > 0 || hasAllWords || (cosine === undefined ? bm25 > 0 : cosine >= floor);
}

function reasonFor(one: Contender, floor: number): string {
  if (one.relation) return one.relation.reason;
  if (one.neighbour) return `fairly close in meaning, and close to ${one.neighbour}`;
  if (one.exactness > 0) return "the same name, path or code";
  if ((one.similarity ?? 0) < floor) return "words in common";
  return one.bm25 > 0 ? "close in meaning, with words in common" : "close in meaning";
}

function mostRelatedFirst(left: Contender, right: Contender): number {
  const gap = (measure: (one: Contender) => number | undefined): number =>
    (measure(right) ?? 0) - (measure(left) ?? 0);
  return gap((one) => one.relation?.weight) || gap((one) => one.similarity) || gap((one) => one.bm25);
}

function sharesOf(order: readonly Contender[], constant?: number): Map<Contender, number> {
  return new Map(order.map((one, place) => [one, shareOf(place, constant)]));
}

/** 1 for the first place, and less for each after it. */
function shareOf(place: number, constant = MERIT_CONSTANT): number {
  return (constant + 1) / (constant + 1 + place);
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
