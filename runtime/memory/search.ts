import { messageOf } from "../../core/errors.js";
import { findCandidates, type Query } from "../../core/memory/candidates.js";
import type { ScoredLearning } from "../../core/memory/learning.js";
import {
  type Contender,
  diversify,
  fuse,
  reorder,
  usualFloor,
  withNeighbours,
} from "../../core/memory/rank.js";
import { termsOf } from "../../core/memory/terms.js";
import { countVectors } from "../../core/memory/vectors.js";
import { count, oneLine } from "../../core/text/words.js";
import { searchSettings } from "../settings/memory.js";
import { embedBacklog, embedTexts } from "./backlog.js";
import { chooseEmbedder, type Embedder } from "./embedder.js";
import type { LearningStore, Memory } from "./memory.js";
import { rerank, retrieve } from "./plugins.js";
import type { Related } from "./related.js";

/** What a search embeds by itself: a few seconds' work. */
const SMALL_BACKLOG = 32;
const DEPTH = 50;
const RERANKED = 30;
const MAX_QUERY = 4000;

export interface Search {
  query: string;
  limit: number;
  /** The path of a module that searches in tx's place. */
  retriever?: string;
  /** Embed the newest of even a large backlog, since nobody is waiting at a terminal. */
  isPatient?: boolean;
  /** For a task: the learnings that are tied to its files. Those near its best matches are then taken too. */
  related?(): Promise<Related[]>;
}

export interface Found {
  learnings: ScoredLearning[];
  /** How the search fell short, if it did. */
  notices: string[];
}

/** Searches by words and by meaning. Whatever fails but the database, it goes on with what is left, and says so. */
export async function search(memory: Memory, request: Search): Promise<Found> {
  const { limit, retriever, isPatient = false } = request;
  const text = request.query.slice(0, MAX_QUERY).normalize().trim();
  const notices: string[] = [];
  const attempt = <Result>(
    work: Promise<Result>,
    notice: (cause: string) => string,
  ): Promise<Result | undefined> =>
    work.catch((error: unknown) => void notices.push(notice(oneLine(messageOf(error), 300))));

  const retrieved =
    retriever &&
    (await attempt(
      retrieve(retriever, text, limit),
      (cause) => `the retriever failed (${cause}); tx's own search was used`,
    ));
  if (retrieved) return { learnings: retrieved, notices };

  const settings = searchSettings();
  const embedder = chooseEmbedder(settings);
  const backlogs = await memory.gather(async (db, store) => [
    { store, ...(await countVectors(db, embedder?.model ?? "")) },
  ]);
  const total = backlogs.reduce((sum, store) => sum + store.total, 0);
  if (total === 0) return { learnings: [], notices };

  const query: Query = { ...termsOf(text), depth: Math.max(DEPTH, limit * 2) };
  const related = (await request.related?.()) ?? [];
  const byMeaningToo = async (ready: Embedder): Promise<Contender[]> => {
    const missing = await catchUp(backlogs, ready, isPatient);
    const vector =
      missing < total
        ? (await embedTexts((backlogs[0] as Backlog).store.workspace, ready, [text])).get(text)
        : undefined;
    const found = await contendersFor(
      memory,
      { ...query, meaning: vector && { model: ready.model, vector } },
      related,
    );
    if (missing > 0)
      notices.push(
        `${count(missing, "learning")} of ${total} ${missing === 1 ? "has" : "have"} no vector yet, so this search was partly by keyword; run \`tx learning:embed\``,
      );
    return found.map((one) =>
      ready.understands(one.learning.content) ? one : { ...one, vector: undefined, similarity: undefined },
    );
  };
  const hybrid =
    embedder?.understands(text) &&
    (await attempt(byMeaningToo(embedder), (cause) => `${cause}; this search was by keyword only`));

  const floor = settings.minSimilarity ?? usualFloor(total);
  const contenders = hybrid || (await contendersFor(memory, query, related));
  // A floor that the user has set is kept to.
  const isWidened = request.related && settings.minSimilarity === undefined;
  let ranked = fuse(isWidened ? withNeighbours(contenders, floor) : contenders, floor);
  if (settings.reranker && ranked.length > 1) {
    const best = ranked.slice(0, Math.max(RERANKED, limit));
    const judging = rerank(
      settings.reranker,
      text,
      best.map(({ learning }) => learning),
    );
    const scores = await attempt(judging, (cause) => `the re-ranker failed (${cause}), and was passed over`);
    if (scores) ranked = reorder(best, scores);
  }
  return { learnings: diversify(ranked, limit), notices };
}

interface Backlog {
  store: LearningStore;
  missing: number;
}

/** Returns how many learnings are still without a vector. */
async function catchUp(
  backlogs: readonly Backlog[],
  embedder: Embedder,
  isPatient: boolean,
): Promise<number> {
  let left = 0;
  for (const { store, missing } of backlogs) {
    const affordable = missing <= SMALL_BACKLOG || isPatient ? Math.min(missing, SMALL_BACKLOG) : 0;
    if (affordable > 0) await embedBacklog(store.workspace, embedder, affordable);
    left += missing - affordable;
  }
  return left;
}

async function contendersFor(
  memory: Memory,
  query: Query,
  related: readonly Related[],
): Promise<Contender[]> {
  const found = await memory.gather(async (db, store) => {
    const relations = new Map(
      related.filter(({ scope }) => scope === store.scope).map((one) => [one.seq, one]),
    );
    const candidates = await findCandidates(db, query, [...relations.keys()]);
    return candidates.map((one) => ({ ...one, store, relation: relations.get(one.row.seq) }));
  });
  return Promise.all(
    found.map(async ({ row, store, ...evidence }) => ({
      ...evidence,
      learning: await memory.describe(row, store),
    })),
  );
}
